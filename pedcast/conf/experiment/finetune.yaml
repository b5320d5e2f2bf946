# @package _global_
# Adapt the shipped model to data.recordings. Small and short, so that it keeps most of what it knows.
name: finetune
init: default
training:
  rounds: 3
  steps: 200
  learning_rate: 0.0003
  weight_decay: 0.0
  closed_loop:
    rollouts: 15
