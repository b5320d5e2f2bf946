# @package _global_
# The published model, on the benchmark's training runs alone.
defaults:
  - override /model: paper
  - override /training: one_step

name: ivid
data:
  more: null
  spare_runs: false
  extra_runs: false
  extra_views: false
  widen: []
