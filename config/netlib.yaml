# Entriken's questions on Netlib's staircases.
#   snakemake --cores 8 --configfile config/netlib.yaml
title: Entriken's study on Netlib's staircases

data: ../shared/data
source: >-
  They are staircases from the Netlib LP collection, and those named sc... are from Ho and Loute's
  test set, which Entriken cites, and its relatives. COIN-OR's repository Data-Netlib has them as
  .mps.gz files, which belong in the subfolder netlib of the study's data folder.
files:
  - netlib/grow7.mps.gz
  - netlib/sc50a.mps.gz
  - netlib/sc205.mps.gz
  - netlib/scagr7.mps.gz
  - netlib/scfxm1.mps.gz
  - netlib/scfxm2.mps.gz
  - netlib/scorpion.mps.gz
  - netlib/scsd6.mps.gz
  - netlib/sctap1.mps.gz
  - netlib/sctap2.mps.gz
  - netlib/stair.mps.gz
  - netlib/stocfor1.mps.gz

step_limit: 2000
shuffles: 3

experiments:
  # Entriken's values of n and p.
  work: {subproblems: [1, 2, 3, 7], processors: [1, 2, 4]}
  primal: {subproblems: [1, 2, 3, 7], processors: [1, 2], simplex: primal}
  orders: {subproblems: 7, processors: 4, order: [fifo, lifo, backward, sweep, priority]}

  others: &others
    method: [windows, barrier]
    subproblems: [1, 2, 4, 8]
    processors: [1, 2, 4, 8]
    shuffles: 1
  timed: &timed
    <<: *others
    method: [benders, windows, barrier]
    backend: threads
    subproblems: [1, 2]
    processors: [1, 2]
    seeds: 20
  highs: {<<: *timed, method: direct, solver: [simplex, ipx]}
