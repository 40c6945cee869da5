# Entriken's questions on models that energy frameworks wrote.
#   snakemake --cores 8 --configfile config/models.yaml
title: Cutting real models

data: ../shared/data
source: >-
  They are examples of PyPSA (PyPSA Contributors, CC-BY-4.0) and oemof.solph (oemof developer group,
  MIT), and Sienna on RTS-GMLC from JuMP's open energy modeling benchmarks, with its integers
  relaxed. docs/benchmarks.md in slpcore says how to get them.

problems:
  model-energy: {file: pypsa/model-energy.mps.gz}
  oemof-home: {file: models/oemof-home.lp.xz}
  sienna-rts: {file: models/sienna-rts.mps.xz}
  storage-hvdc: {file: pypsa/storage-hvdc.mps.gz}

time_limit: 60 # so that no measured run spends time on a checkpoint

experiments:
  barrier: {method: barrier, subproblems: [1, 4, 16, 64, 256], processors: [1, 2, 4, 16, 64, 256]}
  windows: {method: windows, subproblems: [1, 8], processors: [1, 8]}
  benders: {subproblems: 16, processors: 16, step_limit: 500}
  small: &small {problems: [storage-hvdc], subproblems: [1, 2, 4], processors: [1, 2, 4], shuffles: 3}
  orders: {<<: *small, subproblems: 4, processors: 2, order: [fifo, lifo, backward, sweep, priority]}
  timed: &timed
    method: [barrier, auto]
    backend: threads
    subproblems: [1, 4, 16]
    processors: [1, 2]
    seeds: 20
  highs: {<<: *timed, method: direct, solver: [simplex, ipx], time_limit: 3, seeds: 3}
