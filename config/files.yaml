# Entriken's study on your own LPs:
#   snakemake --cores 8 --configfile config/files.yaml --config files=FOLDER
title: Entriken's study on a folder of LPs

files: [models] # files, folders or patterns such as models/**/*.mps.gz

step_limit: 5000
time_limit: 60

experiments:
  simulated: {subproblems: [1, 2, 3, 4], processors: [1, 2, 4], seeds: 3}
  threads: {backend: [threads], subproblems: [4], processors: [2]}
