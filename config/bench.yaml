# The cases of `make bench`. This is not a study, and its keys may change between releases.
#   generator, parameters  a generated LP, written to a file without its stages
#   file                   under $SLPCORE_TEST_DATA or ../shared/data; left out if it is absent
#   target                 times faster than HiGHS; without one, HiGHS's time plus 25% and 0.1 s
#   first_peer             the HiGHS method to try first; a good guess shortens the benchmark
#   scaling                also run p = 1, MPI, and a tenth of the horizon
#   rolling                periods that a rolling horizon keeps in each step
#   repeats, processors    3 and 2 unless given
diet100000:
  generator: diet
  parameters: {periods: 100000, price_variation: 0.3}
  target: 4
  scaling: true
  rolling: 100
  repeats: 7 # its runs are short, and so noisy
dispatch8760:
  generator: dispatch
  parameters: {periods: 8760, buses: 20, stores: 2}
  target: 6
  scaling: true
  rolling: 24
production6000:
  generator: production
  parameters: {periods: 6000}
  target: 3
  first_peer: hipo
  rolling: 13
germany-year:
  file: pypsa/germany-year.mps.gz
  target: 2.5
scigrid-72h:
  file: pypsa/scigrid-72h.mps.gz
  target: 0.8
  first_peer: hipo
model-energy:
  file: pypsa/model-energy.mps.gz
  target: 0.8
unstructured:
  generator: unstructured
  parameters: {rows: 60000}
sctap2:
  file: netlib/sctap2.mps.gz
storage-hvdc:
  file: pypsa/storage-hvdc.mps.gz
