# @package _global_
# IVID's forerunner: rays over the 180° ahead, and no exit feature.
defaults:
  - ivid
  - _self_

name: vid
model:
  features:
    forward_rays: true
    exit: false
