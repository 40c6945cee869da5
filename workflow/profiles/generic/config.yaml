# snakemake --profile workflow/profiles/generic
# For PBS Professional or OpenPBS. For Grid Engine, change `pbs` to `sge` in both commands.
__use_yte__: true
__definitions__:
  - from slpcore.shipped import executor

executor: ?executor("cluster-generic")
cluster-generic-submit-cmd: python3 workflow/profiles/generic/scheduler.py pbs submit
cluster-generic-status-cmd: python3 workflow/profiles/generic/scheduler.py pbs status
cluster-generic-cancel-cmd: qdel
jobs: 50
retries: 2 # each asks for more memory and time
latency-wait: 60
max-status-checks-per-second: 1
keep-going: true
rerun-incomplete: true
