rounds: 24  # each ends with a checkpoint and with rollout scores; 5 on the synthetic sample
steps: 1100  # per round
batch_size: 512
learning_rate: 0.003
weight_decay: 0.05
cosine_decay: true
validation_share: 0.01  # of the recorded samples
balance: true  # weigh kinds of place alike, and people alike within each
withhold_entry_speed: 0.2  # a cold start has none, so the network must not lean on it
calibrate_capacity: true  # fit model.walking.time_gap to the flow of the bottleneck runs trained on
targets:
  horizon: 0.5  # s; the velocity of a single frame is mostly sway
  catch_up: 2.0  # s
  steer_back: 1.2  # s
closed_loop:
  rollouts: 70  # per round
  seconds: 24.0  # long enough for a jam to drift
  share: 0.85  # of each batch
  rounds_kept: 8
