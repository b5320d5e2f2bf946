# As published: Adam at 1e-4 on the next frame's velocity, samples pooled and split 4:1.
rounds: 6
steps: 500
batch_size: 512
learning_rate: 0.0001
weight_decay: 0.0
cosine_decay: false
validation_share: 0.2
balance: false
withhold_entry_speed: 0.0
calibrate_capacity: false
targets: null
closed_loop: null
