# Whether two threads need less work than one while other programs hold them up. Keep every core
# busy meanwhile, as with one `yes >/dev/null &` for each:
#   snakemake --cores 8 --configfile config/busy.yaml
title: Two threads on a busy machine

problems:
  DIET7: {generator: diet, periods: 7, splits: [[2, 3, 2]]}

backend: threads
subproblems: [3, 7]
simplex: [dual, primal]
experiments:
  one: {processors: 1}
  two: {processors: 2, seeds: 100}
