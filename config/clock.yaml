# How well the simulated clock follows real time, on LPs that rates.yaml did not fit it on.
#   snakemake --cores 8 --configfile config/clock.yaml
title: The simulated clock against real time

data: ../shared/data
source: >-
  The files are public: Netlib's staircases, and examples of PyPSA, oemof and Sienna.
  docs/benchmarks.md in slpcore says where to get them.
files: ["netlib/s[ct][a-z2]*.gz", netlib/grow7.mps.gz] # those of 100 rows or more

problems:
  production: {generator: production, periods: 64}
  long production: {generator: production, periods: 400}
  long dispatch: {generator: dispatch, periods: 4300, buses: 7, stores: 1}
  storage-hvdc: {file: pypsa/storage-hvdc.mps.gz}
  sienna-rts: {file: models/sienna-rts.mps.xz}
  oemof-home: {file: models/oemof-home.lp.xz}
  oemof-storage: {file: models/oemof-storage.lp.xz}
  model-energy: {file: pypsa/model-energy.mps.gz}

machines:
  shared: {jitter: 0} # the random part would only blur the comparison
time_limit: 60 # so that no measured run spends time on a checkpoint
step_limit: 150 # the same steps both ways, whether or not Benders finishes

experiments:
  small: &small
    problems: [files, storage-hvdc, production]
    method: [benders, barrier]
    subproblems: [1, 4, 16, 64]
  windows: &windows {<<: *small, method: windows, step_limit: null}
  barrier: &barrier
    problems: [long production, long dispatch, sienna-rts, oemof-home, oemof-storage, model-energy]
    method: barrier
    subproblems: [1, 8, 64]
  # The other runs of the two simplex methods on these LPs would take minutes.
  whole: &whole {problems: [long production, oemof-home], method: [benders, windows], subproblems: 1}
  pieces: &pieces {<<: *barrier, method: benders, subproblems: 64}
  long: &long {<<: *windows, problems: [long dispatch], subproblems: [1, 64]}

  small timed: {<<: *small, backend: threads, seeds: 20}
  windows timed: {<<: *windows, backend: threads, seeds: 20}
  barrier timed: {<<: *barrier, backend: threads, seeds: 10}
  whole timed: {<<: *whole, backend: threads, seeds: 10}
  pieces timed: {<<: *pieces, backend: threads, seeds: 10}
  long timed: {<<: *long, backend: threads, seeds: 10}
