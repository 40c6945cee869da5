# snakemake --profile workflow/profiles/slurm
__use_yte__: true
__definitions__:
  - from slpcore.shipped import executor

executor: ?executor("slurm")
jobs: 50
retries: 2 # each asks for more memory and time
latency-wait: 60
keep-going: true
rerun-incomplete: true

# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

set-resources:
  solve_mpi:
    mpi: srun --mpi=pmi2 # what the mpich wheel speaks; your site's MPI may want pmix
