# The keys that every study has. Its own are in study/<name>.yaml.
out: null  # the output folder; runs/<name> if null
overwrite: false
strict: false  # true exits with status 1 if a check misses
seed: 0
size: default  # or paper, for the published size, where the study's file has a `paper` block
workers: null  # local processes; one per core if null
ray: null  # the address of a Ray cluster, to run there instead
