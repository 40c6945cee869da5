# The default study: section 5 of Entriken's report, and one timed comparison of the methods.
# README.md in this folder explains every key.
title: Entriken's study, repeated

problems:
  DIET7:
    generator: diet
    periods: 7
    splits: [[3, 4], [2, 3, 2]] # the report's, in days
  dispatch720:
    generator: dispatch
    periods: 720

experiments:
  reproduction:
    problems: [DIET7]
    subproblems: [1, 2, 3, 7]
    processors: [1, 2, 4]
    simplex: [dual, primal] # the report used MINOS, a primal code
    seeds: 30

  orders:
    problems: [DIET7]
    subproblems: [7]
    processors: [4]
    order: [fifo, lifo, random, forward, backward, sweep, priority]
    seeds: 30

  threads:
    problems: [DIET7]
    backend: [threads]
    subproblems: [1, 2, 3, 7]
    processors: [1, 2, 4]
    seeds: 5

  methods:
    problems: [dispatch720]
    method: [direct, benders, auto]
    backend: [threads]
    subproblems: [4]
    processors: [2]
    time_limit: 10
    seeds: 3
