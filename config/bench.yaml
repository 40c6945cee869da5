# The cases of `make bench`. This is not a study, and its keys may change between releases.
#   file                   under $SLPCORE_TEST_DATA or ../shared/data; left out if it is absent
#   stages, scenarios      the time file and the stoch file, beside `file`; only under `trees`
#   generator, parameters  a generated LP, which the default method gets without its stages
#   highs                  HiGHS's method to try first, with crossover off and with it on;
#                          screening writes the fastest here, if any finished
#   assembled              was put together for this project, which the page marks
#   unconfirmed            its listed optimum is this project's own, which the page marks
#   quick                  is in the subset for tuning
#   longest                seconds for any one run; 300 unless given
#   gigabytes              the free memory without which it is left out
#   relax                  solve an integer model's relaxation; only under `large`
#   scaling, ranks         a method to run on these numbers of MPI ranks
#   growth                 run the default method on the whole horizon and on a tenth of it
#   rolling                periods that a rolling horizon keeps in each step
#   benders, rival, within flags for Benders, HiGHS's method to race, and how many times its time to allow

# The geometric means are over these.
models:
  oemof-storage: {file: models/oemof-storage.lp.xz, highs: [simplex, simplex], quick: true}
  oemof-heat: {file: models/oemof-heat.lp.xz, highs: [hipo, hipo], quick: true}
  oemof-home: {file: models/oemof-home.lp.xz, highs: [hipo, hipo], quick: true}
  gboml-hub: {file: models/gboml-hub.mps.xz, highs: [hipo, hipo], quick: true}
  calvin-water: {file: models/calvin-water.lp.xz, highs: [simplex, simplex], quick: true}
  osemosys-simplicity: {file: models/osemosys-simplicity.mps.xz, highs: [ipx, simplex], quick: true}
  osemosys-kenya: {file: models/osemosys-kenya.mps.xz, highs: [ipx, ipx]}
  calliope-national: {file: models/calliope-national.lp.xz, highs: [hipo, hipo], unconfirmed: true}
  calliope-urban: {file: models/calliope-urban.lp.xz, highs: [simplex, simplex]}
  flixopt-district: {file: models/flixopt-district.mps.xz, highs: [simplex, simplex], assembled: true}
  pypsa-hourly: {file: models/pypsa-hourly.mps.xz, highs: [ipx, ipx]}
  pypsa-hydro: {file: models/pypsa-hydro.mps.xz, highs: [hipo, hipo], assembled: true}
  pypsa-expansion-5: {file: models/pypsa-expansion-5.mps.xz, highs: [hipo, hipo], assembled: true}
  pypsa-expansion-20:
    file: models/pypsa-expansion-20.mps.xz
    highs: [hipo, hipo]
    assembled: true
    unconfirmed: true
    scaling: barrier
    ranks: [1, 2, 4]
  fine-multiregional: {file: models/fine-multiregional.lp.xz, highs: [ipx, ipx]}
  temoa-us: {file: models/temoa-us.lp.xz, highs: [ipx, hipo]}
  switch-hawaii: {file: models/switch-hawaii.mps.xz, highs: [hipo, hipo], unconfirmed: true}
  tulipa-p2x: {file: models/tulipa-p2x.mps.xz, highs: [simplex, simplex]}
  sienna-rts: {file: models/sienna-rts.mps.xz, highs: [ipx, ipx]}

others:
  scigrid-72h: {file: pypsa/scigrid-72h.mps.gz, highs: [hipo, hipo], assembled: true}
  germany-year: {file: pypsa/germany-year.mps.gz, highs: [simplex, simplex], assembled: true}
  model-energy: {file: pypsa/model-energy.mps.gz, highs: [simplex, simplex]}
  storage-hvdc: {file: pypsa/storage-hvdc.mps.gz, highs: [simplex, simplex]}
  sctap2: {file: netlib/sctap2.mps.gz, highs: [simplex, simplex]}
  expansion2920:
    generator: expansion
    parameters: {periods: 2920, zones: 3}
    highs: [hipo, hipo]
  expansion8760x40:
    generator: expansion
    parameters: {periods: 8760, zones: 40}
    growth: true
    longest: 600
    gigabytes: 8
  diet100000:
    generator: diet
    parameters: {periods: 100000, price_variation: 0.3}
    highs: [simplex, simplex]
    scaling: auto
    ranks: [1, 2]
    growth: true
    rolling: 100
  dispatch8760:
    generator: dispatch
    parameters: {periods: 8760, buses: 20, stores: 2}
    highs: [simplex, simplex]
    scaling: auto
    ranks: [1, 2]
    growth: true
    rolling: 24
    benders: -n 16 -p 2 --stabilize
    rival: simplex
    within: 1.5
  production6000:
    generator: production
    parameters: {periods: 6000}
    highs: [hipo, hipo]
    rolling: 13
  production520:
    generator: production
    parameters: {periods: 520}
    benders: -n 8 -p 2 --stabilize
    rival: simplex
    within: 3
  unstructured:
    generator: unstructured
    parameters: {rows: 60000}
    highs: [simplex, simplex]

# Only slpcore runs these, once each.
large:
  rts-month: {file: integer/rts-month.mps.xz, relax: true, assembled: true}
  lpl1: {file: vertex/lpl1.mps.xz, unconfirmed: true}
  dbic1: {file: vertex/dbic1.mps.xz}
  expansion29200x40:
    generator: expansion
    parameters: {periods: 29200, zones: 40}
    longest: 1800
    gigabytes: 20

# Both sides run these once each, to a gap of 1%.
integers:
  pypsa-modules: {file: integer/pypsa-modules.mps.xz, longest: 120}
  pypsa-modules-committed: {file: integer/pypsa-modules-committed.mps.xz, longest: 120, assembled: true}
  pypsa-commitment: {file: integer/pypsa-commitment.mps.xz, longest: 120, assembled: true}
  rts-month-committed: {file: integer/rts-month.mps.xz, longest: 120, assembled: true}
  oemof-heat-pump: {file: integer/oemof-heat-pump.mps.xz, longest: 120}
  oemof-diesel: {file: integer/oemof-diesel.mps.xz, longest: 120}
  flixopt-dispatch: {file: integer/flixopt-dispatch.mps.xz, longest: 120}
  flixopt-sizing: {file: integer/flixopt-sizing.mps.xz, longest: 120}
  calliope-units: {file: integer/calliope-units.mps.xz, longest: 120}
  lot-sizing: {file: integer/lot-sizing.mps.xz, longest: 120, assembled: true}
  dispatch2190-committed:
    generator: dispatch
    parameters: {periods: 2190, commitment: true}
    longest: 120

# Stochastic LPs, without crossover. The limit keeps this part to under 12 minutes.
trees:
  watc-10-256:
    file: trees/watc-10.cor
    stages: watc-10.tim
    scenarios: watc-10-256.sto
    highs: [hipo, hipo]
    longest: 45
  sgpf5y-6:
    file: trees/sgpf5y-6.cor
    stages: sgpf5y-6.tim
    scenarios: sgpf5y-6.sto
    highs: [ipx, ipx]
    longest: 45
  pltexpa-4-16:
    file: trees/pltexpa-4.cor
    stages: pltexpa-4.tim
    scenarios: pltexpa-4-16.sto
    highs: [simplex, simplex]
    longest: 45
  fxm-4-16:
    file: trees/fxm.cor
    stages: fxm-4.tim
    scenarios: fxm-4-16.sto
    highs: [hipo, hipo]
    longest: 45
  stormg2-1000:
    file: trees/stormg2.cor
    stages: stormg2.tim
    scenarios: stormg2-1000.sto
    highs: [simplex, simplex]
    longest: 45
