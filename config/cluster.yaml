# A small study with one MPI run, to try a cluster profile before a long study.
problems:
  DIET28: {generator: diet, periods: 28, price_variation: 0.3}

subproblems: [4]
processors: [2]

experiments:
  simulated: {subproblems: [1, 2, 4], processors: [1, 2], seeds: 3}
  measured: {backend: [threads, mpi]}
