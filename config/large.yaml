# The questions that Entriken left open. Run it with `make large`, or, with the mpi extra:
#   snakemake --cores 8 --configfile config/large.yaml
# To add your own LPs: --config files=FOLDER name=mine
title: Subproblems, order and scale on larger staircases

problems:
  # Six instances of each, so that a finding is about the model and not about one LP.
  diet: {generator: diet, periods: [36, 360], price_variation: 0.3, seed: &six [0, 1, 2, 3, 4, 5]}
  dispatch: {generator: dispatch, periods: 96, buses: 4, stores: 1, seed: *six}
  production: {generator: production, periods: 36, products: 2, machines: 1, seed: *six}
  # Long enough for 1,024 processors.
  long dispatch: {generator: dispatch, periods: 2048, buses: 3, stores: 1}
  long expansion: {generator: expansion, periods: 2920, zones: 2} # a year

step_limit: 30000
time_limit: 60 # so that no measured run spends time on a checkpoint

experiments:
  grid:
    problems: &small [diet, dispatch, production, files]
    subproblems: [1, 2, 4, 12]
    processors: [1, 2, 4, 12]
  subproblems: {problems: *small, subproblems: [8, 32]}

  # Settings meet at Entriken's p = 4, with three subproblems to a processor.
  usual: &usual
    problems: [diet periods=360, dispatch, production, files]
    subproblems: 12
    processors: 4
  orders: {<<: *usual, order: [fifo, lifo, random, forward, backward, sweep, priority], seeds: 2}
  slices: {<<: *usual, time_slice: 10}
  stabilize: {<<: *usual, stabilize: true}
  cuts: {<<: *usual, early_cuts: [false, true], drop_cuts: [false, true]}
  together: {<<: *usual, order: [backward, sweep, priority], early_cuts: true, drop_cuts: true}

  # The baseline is the fastest of these.
  undivided: {method: [benders, windows, barrier], problems: *small, subproblems: 1}

  benders: &benders
    problems: [long dispatch]
    subproblems: [1, 4, 16, 64]
    processors: [1, 4, n]
    machine: cluster
  windows: {<<: *benders, method: windows, subproblems: [1, 4, 16, 64, 256, 1024]}
  barrier: &barrier
    problems: [long dispatch, long expansion]
    method: barrier
    subproblems: [1, 4, 16, 64, 256, 1024]
    processors: [1, 2, 4, 16, 64, 256, 1024] # one solve serves them all
    machine: cluster

  # Real runs on one and two processors, to check the clock against.
  threads: &threads
    problems: [long dispatch]
    method: [benders, windows, barrier]
    backend: [simulated, threads]
    machine: cluster
    subproblems: [1, 16]
    processors: [1, 2]
    seeds: 15
  ranks: {<<: *threads, problems: [long expansion], method: barrier, backend: [threads, mpi]}
  highs: {problems: [long dispatch], method: direct, solver: [simplex, ipx], seeds: 3}
