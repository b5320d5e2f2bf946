defaults:
  - closed_loop
  - _self_

withhold_entry_speed: 0.55  # the share of rollouts that start as `simulate` does
most_rows: 900000  # of features in one pool of samples, so that memory does not grow with the data
targets:
  catch_up: 5.0  # s
  spacing_power: 1.8  # how steeply speed falls in a crowd that is denser than the recorded one
  jam_density: 4.7  # persons/m² beyond which speed falls through zero
closed_loop:
  share: 0.75
  rush: 1.4  # in half of those rollouts, people arrive up to so many times as fast as they did
alone:  # synthetic people who walk random plans with nobody in their way
  plans: 24
  share: 0.08
queues:  # synthetic crowds at doors of any width, which teach to go round a queue and not to pack it
  rollouts: 4  # per round
  share: 0.09
