# The default study: section 5 of Entriken's report, and the same questions for the other methods.
# README.md in this folder explains every key.
title: Entriken's study, repeated

problems:
  DIET7:
    generator: diet
    periods: 7
    splits: [[3, 4], [2, 3, 2]] # Entriken's, in days
  dispatch: {generator: dispatch, periods: 720, buses: 4, stores: 1}
  expansion: {generator: expansion, periods: 240, zones: 2}

machines:
  # Entriken's Sequent was shared with other users.
  busy sequent: {like: sequent, jitter: 1.0}

experiments:
  # His claims, over every split of the days and ten shuffles of the rows and columns.
  splits: &splits
    problems: [DIET7]
    subproblems: [1, 2, 3, 4, 5, 6, 7]
    simplex: [dual, primal] # Entriken used MINOS, a primal code
    every_split: true
    shuffles: 10
    machine: sequent
  pairs: {<<: *splits, processors: 2, machine: [sequent, busy sequent], shuffles: 4, seeds: 2}
  threads: {<<: *splits, processors: 2, backend: threads, shuffles: 2}
  tables:
    problems: [DIET7]
    subproblems: [1, 2, 3, 7]
    processors: [1, 2, 4]
    simplex: primal
    seeds: 6

  orders:
    problems: [DIET7]
    subproblems: 7
    processors: 4
    order: [fifo, lifo, random, forward, backward, sweep, priority]
    shuffles: 10
    seeds: 2

  # Time, simulated and measured. Each method at n = 1 is a candidate for the baseline.
  undivided: &time
    method: [benders, windows, barrier]
    backend: [simulated, threads]
    subproblems: 1
    seeds: 3
  highs: {method: direct, solver: [simplex, ipx], seeds: 3}
  diet: {<<: *time, problems: [DIET7], method: benders, subproblems: [2, 3, 7], processors: [1, 2]}
  dispatch: &cut {<<: *time, problems: [dispatch], subproblems: [2, 8, 32], processors: [1, 2]}
  expansion: {<<: *cut, problems: [expansion], method: barrier}
  wide: &wide {problems: [dispatch], subproblems: [8, 32], processors: [4, 8], seeds: 3}
  windows: {<<: *wide, method: windows}
  barrier: {<<: *wide, problems: [dispatch, expansion], method: barrier}
  auto: {method: auto, backend: threads, processors: 2, seeds: 3}
