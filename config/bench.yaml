# The cases of `make bench`. This is not a study, and its keys may change between releases.
#   file                   under $SLPCORE_TEST_DATA or ../shared/data; left out if it is absent
#   generator, parameters  a generated LP, written to a file without its stages
#   highs                  HiGHS's fastest method with crossover off, and with it on
#   quick                  is in the subset for tuning
#   repeats                how often a brief run is made; 3 unless given
#   scaling, ranks         a method to run on 1 and 2 threads, and on these numbers of MPI ranks
#   growth                 a method to run on the whole horizon and on a tenth of it
#   rolling                periods that a rolling horizon keeps in each step
#   benders, rival, within flags for Benders, HiGHS's method to race, and how many times its time to allow
#   steps, against         flags for timing a step of Benders, and an earlier commit to time as well
#
# `python -m slpcore.bench screen` rewrites each `highs`. It did not write those below, which come
# from single runs of HiGHS 1.16.0's three methods on two cores, made before this harness:
# - No method finished calliope-national or pypsa-expansion-20, so they have hipo.
# - Where a winner is known for one crossover setting only, it stands for both. The models were
#   mostly tried with crossover off, and osemosys-kenya and the others with it on.
# - expansion2920 has not been tried. It has the winner of the models that it imitates.

# The geometric means are over these.
models:
  oemof-storage: {file: models/oemof-storage.lp.xz, highs: [simplex, simplex], quick: true}
  oemof-heat: {file: models/oemof-heat.lp.xz, highs: [hipo, hipo], quick: true}
  oemof-home: {file: models/oemof-home.lp.xz, highs: [hipo, hipo], quick: true}
  gboml-hub: {file: models/gboml-hub.mps.xz, highs: [hipo, hipo], quick: true}
  calvin-water: {file: models/calvin-water.lp.xz, highs: [simplex, simplex], quick: true}
  osemosys-simplicity: {file: models/osemosys-simplicity.mps.xz, highs: [simplex, simplex], quick: true}
  osemosys-kenya: {file: models/osemosys-kenya.mps.xz, highs: [ipx, ipx]}
  calliope-national: {file: models/calliope-national.lp.xz, highs: [hipo, hipo]}
  calliope-urban: {file: models/calliope-urban.lp.xz, highs: [simplex, simplex]}
  flixopt-district: {file: models/flixopt-district.mps.xz, highs: [simplex, simplex]}
  pypsa-hourly: {file: models/pypsa-hourly.mps.xz, highs: [ipx, ipx]}
  pypsa-hydro: {file: models/pypsa-hydro.mps.xz, highs: [hipo, hipo]}
  pypsa-expansion-5: {file: models/pypsa-expansion-5.mps.xz, highs: [hipo, hipo]}
  pypsa-expansion-20:
    file: models/pypsa-expansion-20.mps.xz
    highs: [hipo, hipo]
    scaling: barrier
    ranks: [1, 2, 4]

others:
  scigrid-72h: {file: pypsa/scigrid-72h.mps.gz, highs: [hipo, hipo]}
  germany-year: {file: pypsa/germany-year.mps.gz, highs: [simplex, simplex]}
  model-energy: {file: pypsa/model-energy.mps.gz, highs: [simplex, simplex]}
  storage-hvdc: {file: pypsa/storage-hvdc.mps.gz, highs: [simplex, simplex]}
  sctap2: {file: netlib/sctap2.mps.gz, highs: [simplex, simplex]}
  expansion2920:
    generator: expansion
    parameters: {periods: 2920, zones: 3}
    highs: [hipo, hipo]
  expansion8760:
    generator: expansion
    parameters: {periods: 8760, zones: 3}
    growth: barrier
  diet100000:
    generator: diet
    parameters: {periods: 100000, price_variation: 0.3}
    highs: [simplex, simplex]
    scaling: auto
    ranks: [2]
    growth: auto
    rolling: 100
  dispatch8760:
    generator: dispatch
    parameters: {periods: 8760, buses: 20, stores: 2}
    highs: [simplex, simplex]
    scaling: auto
    ranks: [2]
    growth: auto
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
  diet1000:
    generator: diet
    parameters: {periods: 1000}
    steps: -n 16 -p 1
    against: e5ec202
    repeats: 7 # its runs are very short, and so noisy
  unstructured:
    generator: unstructured
    parameters: {rows: 60000}
    highs: [simplex, simplex]
