data:
  root: ${oc.env:PEDCAST_DATA,null}  # the Jülich recordings
model: default  # a built-in name or a model file
parts: [pace, density, ring, doors, orientation, lanes]
