# The questions that the report left open. Run it with `make large`, or:
#   snakemake --cores 8 --configfile config/large.yaml
# To add your own LPs: --config files=FOLDER name=mine
title: Order, time slices and scale in parallel nested Benders

problems:
  DIET7: {generator: diet, periods: 7}
  DIET30: {generator: diet, periods: 30, price_variation: 0.3}
  DIET100: {generator: diet, periods: 100, price_variation: 0.3}
  DIET1000: {generator: diet, periods: 1000, price_variation: 0.3}
  dispatch: {generator: dispatch, periods: 96, buses: 4, stores: 1}
  production: {generator: production, periods: 52, products: 2, machines: 1}
  DIET24576: {generator: diet, periods: 24576} # 24 days to a processor

step_limit: 30000

experiments:
  # One processor leaves no choice of order, so a few seeds do.
  subproblems:
    problems: &all [DIET7, DIET30, DIET100, DIET1000, dispatch, production, files]
    subproblems: [1, 2, 4, 8, 16, 32, 64]
    seeds: 3
  grid:
    problems: [DIET1000]
    subproblems: [2, 4, 8, 16, 32, 64]
    processors: [1, 2, 4, 8, 16, 32, 64]
    seeds: 3
  processors:
    problems: &long [DIET30, DIET100, DIET1000, dispatch, production, files]
    subproblems: [16]
    processors: [1, 2, 4, 8, 16]
    seeds: 10
  processors_diet7:
    problems: [DIET7]
    subproblems: [7]
    processors: [1, 2, 4, 7]
    seeds: 30

  # Settings meet at the report's p = 4, with four subproblems to a processor.
  orders: &orders
    problems: *long
    subproblems: [16]
    processors: [4]
    order: [fifo, lifo, random, forward, backward, sweep, priority]
    seeds: 30
  options: &options
    <<: *orders
    order: [fifo, sweep, priority]
    time_slice: [null, 10]
    early_cuts: [false, true]
    drop_cuts: [false, true]
    seeds: 6
  promising: &promising
    <<: *orders
    order: [backward, sweep, priority]
    early_cuts: [false, true]
    drop_cuts: [true]
  sliced_sweeps: &sliced
    <<: *promising
    order: [sweep]
    time_slice: [10]
  orders_diet7: {<<: *orders, problems: [DIET7], subproblems: [7]}
  options_diet7: {<<: *options, problems: [DIET7], subproblems: [7]}
  promising_diet7: {<<: *promising, problems: [DIET7], subproblems: [7]}
  sliced_sweeps_diet7: {<<: *sliced, problems: [DIET7], subproblems: [7]}

  calibration:
    problems: *all
    backend: [threads, simulated]
    subproblems: [1, 4, 16]
    processors: [1, 2]
    time_limit: 30
    seeds: 3

  projection:
    problems: [DIET24576]
    subproblems: [1024]
    processors: [1, 4, 16, 128, 1024]
    machine: [shared, cluster]
    step_limit: 50000
    seeds: 3
