# snakemake --profile workflow/profiles/slurm
# A value that begins with ? is worked out by Python. You may replace it with a plain one.
__use_yte__: true
__definitions__:
  - from slpcore import slurm

executor: ?slurm.executor()
jobs: 50
retries: 2 # each asks for more memory and time
latency-wait: 60
keep-going: true
rerun-incomplete: true

?if not slurm.keeps_accounts():
  slurm-status-command: squeue

# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

set-resources:
  solve_timed:
    # SLURM may send SIGTERM only to what srun started, and the solver needs it for a last checkpoint.
    launcher: srun --overlap --ntasks=1
  solve_mpi:
    mpi: ?slurm.mpi_launcher() # srun; to give it an option: ?slurm.mpi_launcher() + " --mpi=pmix"
