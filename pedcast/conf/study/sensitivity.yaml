data:
  root: ${oc.env:PEDCAST_DATA,null}  # the Jülich recordings
exit_distances: [20, 100]  # D_e, m
ray_steps: [5, 18]  # β, degrees
train: []  # further overrides for every training, such as ["training.steps=50"]
paper:
  ray_steps: [5, 10, 15, 18]
