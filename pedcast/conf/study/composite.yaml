models: [ivid, default, social_force]  # built-in names or model files
cases: [W120-E050, W160-E080, W160-E120, W220-E150]  # widths in cm of the bottleneck and the T's entrance
data:
  root: ${oc.env:PEDCAST_DATA,null}  # the Jülich recordings; without them there is no recorded side
