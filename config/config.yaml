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
  # Entriken's Sequent was shared with other users. With this jitter, two processors save work in
  # the same cases as real threads do beside other programs: see busy.yaml.
  busy sequent: {like: sequent, jitter: 2.0}

time_limit: 60 # so that no measured run spends time on a checkpoint

experiments:
  # His claims, over every split of the days and several shuffles of the rows and columns.
  splits: &splits
    problems: [DIET7]
    subproblems: [1, 2, 3, 4, 5, 6, 7]
    simplex: [dual, primal] # Entriken used MINOS, a primal code
    every_split: true
    shuffles: 8
    machine: sequent
  pairs: &pairs {<<: *splits, processors: 2}
  busy: &busy {<<: *pairs, machine: busy sequent, shuffles: 4, seeds: 2}
  again: {<<: *busy, machine: sequent, subproblems: [2, 3]} # a second order of solves, at his n
  seven: {<<: *busy, machine: [sequent, busy sequent], subproblems: 7, seeds: 8} # it has one split
  threads: &threads {<<: *splits, processors: 2, backend: threads, shuffles: 1}
  seven threads: {<<: *threads, subproblems: 7, seeds: 30}
  tables: {problems: [DIET7], subproblems: [1, 2, 3, 7], processors: [1, 2, 4], simplex: primal, seeds: 6}

  orders:
    problems: [DIET7]
    subproblems: 7
    processors: 4
    order: [fifo, lifo, random, forward, backward, sweep, priority]
    shuffles: 20

  # Simulated time. Each method at n = 1 is a candidate for the baseline.
  undivided: &undivided {method: [benders, windows, barrier], subproblems: 1}
  diet: &diet {problems: [DIET7], subproblems: [2, 3, 7], processors: [1, 2], seeds: 3}
  dispatch: &dispatch
    problems: [dispatch]
    method: [benders, windows, barrier]
    subproblems: [2, 8, 32]
    processors: [1, 2, 8]
  expansion: &expansion {<<: *dispatch, problems: [expansion], method: barrier}

  # Measured time.
  highs: {method: direct, solver: [simplex, ipx], seeds: 3}
  auto: {method: auto, backend: threads, processors: 2, seeds: 3}
  undivided timed: {<<: *undivided, method: barrier, backend: threads, seeds: 3}
  diet timed: {<<: *diet, backend: threads}
  dispatch timed: {<<: *dispatch, backend: threads, subproblems: [2, 8], processors: [1, 2], seeds: 3}
  expansion timed: {<<: *expansion, backend: threads, processors: [1, 2], seeds: 3}
