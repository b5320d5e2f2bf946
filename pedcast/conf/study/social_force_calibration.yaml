data:
  root: ${oc.env:PEDCAST_DATA,null}  # the Jülich recordings; only training runs are read
seconds: 20  # taken from the middle of each run
generations: 8
population: 14
capacity_weight: 0.1  # of the error in cold-start flow, against 1 for the forecast errors
