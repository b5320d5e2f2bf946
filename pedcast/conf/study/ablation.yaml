data:
  root: ${oc.env:PEDCAST_DATA,null}  # the Jülich recordings; no test run is read
holdout:
  [b140, b200, uo-070-180-180, uo-145-240-240, uo-190-240-240, eo-240-060-240, eo-240-150-240,
   ko-240-080-240, ko-240-120-240, bo-360-120-120]
seeds: 1
only: []  # ingredients to try; all if empty
# Overrides for every training: a short one. [] is the default recipe.
train: [training.rounds=4, training.steps=500, training.closed_loop.rollouts=40, training.calibrate_capacity=false]
retrained:
  radar: ["model.network.blind_to=[velocity,radar]"]
  rays: ["model.network.blind_to=[velocity,rays]"]
  exit: ["model.network.blind_to=[velocity,exit]"]
  crowd_map: ["model.network.blind_to=[velocity,crowd_map]"]
  entry_speed: ["model.network.blind_to=[velocity,entry_speed]"]
  history: [model.network.window=1]
  mirror_symmetry: [model.network.mirror_symmetric=false]
  route_frame: [model.features.frame=world, model.network.mirror_symmetric=false]
  flow_field: [model.features.frame=shortest]
  long_targets: [training.targets.horizon=0.125]
  closed_loop: [training.closed_loop=null]
  extra_runs: [data.extra_runs=false]
  extra_views: [data.extra_views=false]
  wider_copies: ["data.widen=[]"]
  alone: [training.alone=null]
  queues: [training.queues=null]
  spacing_labels: [training.targets.spacing_power=0]
rules: [body, shoulder, standing_gap, give_way]  # keys of model.bounds that are set to 0
