defaults:
  - data: juelich
  - model: spacing
  - training: spacing
  - _self_
  - experiment: null

name: default  # the model's row in the table
out: runs/${name}
overwrite: false
seed: 0
init: null  # a model file or built-in name to start from; its settings replace `model`
evaluate: true  # score the result and write metrics.json and report.html

trainer:
  accelerator: cpu  # as Lightning names them; only cpu has been tried
  devices: 1  # processes per node; more than one means DDP
  nodes: 1
