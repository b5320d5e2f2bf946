# @package _global_
# The published model, on the benchmark's training runs alone.
defaults:
  - override /model: paper
  - override /training: one_step

name: ivid
model:
  stride: 4  # the paper does not say; with 1, errors in travel time are twice as large
data:
  more: null
  spare_runs: false
  extra_runs: false
  extra_views: false
  widen: []
