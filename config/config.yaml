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
  entriken: &entriken
    problems: [DIET7]
    subproblems: [1, 2, 3, 4, 5, 6, 7]
    processors: [1, 2, 4, 7]
    simplex: [dual, primal] # Entriken used MINOS, a primal code
    seeds: 6
  splits: {<<: *entriken, processors: 1, seeds: 1, every_split: true}
  sequent: {<<: *entriken, simplex: dual, machine: sequent, processors: [1, 2, 4], seeds: 4}

  # Can two processors need less work than one?
  machines: &pairs
    problems: [DIET7]
    subproblems: 7
    processors: 2
    machine: [shared, sequent, busy, busy sequent]
    seeds: 50
  threads: {<<: *pairs, backend: threads, seeds: 100}
  undivided: {<<: *pairs, subproblems: 1, processors: 1, seeds: 20}
  timed: {<<: *pairs, backend: threads, subproblems: [1, 2, 3, 7], processors: [1, 2], seeds: 3}

  orders:
    problems: [DIET7]
    subproblems: 7
    processors: 4
    order: [fifo, lifo, random, forward, backward, sweep, priority]
    seeds: 30

  windows: &other
    problems: [dispatch]
    method: windows
    subproblems: [1, 2, 4, 8, 16, 32]
    processors: [1, 2, 8]
  barrier:
    <<: *other
    problems: [dispatch, expansion]
    method: barrier
    subproblems: [1, 2, 4, 8, 16, 32, 128]

  timed_grid:
    problems: [dispatch]
    method: [windows, barrier]
    backend: threads
    subproblems: [1, 2, 8, 32]
    processors: [1, 2]
    seeds: 3

  methods:
    problems: [dispatch, expansion]
    method: [direct, benders, windows, barrier, auto]
    backend: threads
    solver: [simplex, ipx]
    subproblems: 8
    processors: 2
    time_limit: 3
    seeds: 3
