# The runs that the simulated clock is fitted on. clock.yaml tests it on other LPs.
#   python -m slpcore.bench.rates config/rates.yaml
data: ../shared/data
source: docs/benchmarks.md in slpcore says where these public files come from.

problems:
  DIET7: {generator: diet, periods: 7}
  diet: {generator: diet, periods: [60, 700], price_variation: 0.3}
  dispatch: {generator: dispatch, periods: [24, 400], buses: 4, stores: 1}
  grid: {generator: dispatch, periods: 70}
  expansion: {generator: expansion, periods: [10, 70], zones: 3}
  pltexpa: {file: trees/pltexpa-4.cor}
  storm: {file: trees/stormg2.cor}
  watson: {file: trees/watc-10.cor}
  sgpf: {file: trees/sgpf5y-3.cor}
  ssn: {file: trees/ssn.cor}
  env tree: {file: trees/env.cor, stages: trees/env.tim, scenarios: trees/env-15.sto}
  lands tree: {file: trees/lands.cor, stages: trees/lands.tim, scenarios: trees/lands-dep.sto}
  pltexpa tree: {file: trees/pltexpa-3.cor, stages: trees/pltexpa-3.tim, scenarios: trees/pltexpb-3-6.sto}
  storm tree: {file: trees/stormg2.cor, stages: trees/stormg2.tim, scenarios: trees/stormg2-8.sto}
  sgpf tree: {file: trees/sgpf5y-3.cor, stages: trees/sgpf5y-3.tim, scenarios: trees/sgpf5y-3.sto}
  watson tree: {file: trees/watc-10.cor, stages: trees/watc-10.tim, scenarios: trees/watc-10-16.sto}
  long diet: {generator: diet, periods: 8000, price_variation: 0.3}
  long dispatch: {generator: dispatch, periods: 2048, buses: 3, stores: 1}
  longer dispatch: {generator: dispatch, periods: 8000, buses: 3, stores: 1}
  long expansion: {generator: expansion, periods: 1500, zones: 3}
  lot-sizing: {file: integer/lot-sizing.mps.xz, relax: true}
  modules: {file: integer/pypsa-modules-committed.mps.xz, relax: true}
  heat-pump: {file: integer/oemof-heat-pump.mps.xz, relax: true}
  scigrid: {file: pypsa/scigrid-24h.mps.gz}
  tulipa: {file: models/tulipa-p2x.mps.xz}
  calvin: {file: models/calvin-water.lp.xz}
  flixopt: {file: integer/flixopt-sizing.mps.xz, relax: true}
  lpl1: {file: vertex/lpl1.mps.xz}

step_limit: 120
experiments:
  small:
    problems: &small [DIET7, diet, dispatch, grid, expansion, pltexpa, storm, watson, sgpf, ssn]
    method: [benders, windows, barrier]
    subproblems: [1, 4, 16, 64]
  primal: {problems: *small, simplex: primal, subproblems: [1, 4]}
  trees:
    problems: [env tree, lands tree, pltexpa tree, storm tree, sgpf tree, watson tree]
    method: [benders, windows, barrier]
    subproblems: 1
  long:
    problems: [long diet, long dispatch]
    method: [benders, windows, barrier]
    subproblems: [1, 8, 64]
  many: {problems: [long dispatch], method: [windows, barrier], subproblems: 512}
  whole: {problems: [lot-sizing, longer dispatch, tulipa], method: windows, subproblems: 1}
  pieces: {problems: [modules, heat-pump, scigrid], subproblems: 24, step_limit: 30}
  barrier:
    problems: [longer dispatch, long expansion, lot-sizing, modules, heat-pump, scigrid]
    method: barrier
    subproblems: [1, 16]
  hard: {problems: [tulipa, calvin, flixopt, lpl1], method: barrier, subproblems: 1}
