# A study of a few seconds, to check that the workflow runs.
problems:
  DIET7: {generator: diet, periods: 7}

backend: [simulated, threads]
subproblems: [1, 2, 3, 7]
processors: [1, 2]
seeds: 2
