# snakemake --profile workflow/profiles/generic
# For PBS Professional or OpenPBS. For Grid Engine, change `pbs` to `sge` in both commands.
__use_yte__: true
__definitions__:
  - import shlex, sys
  - from slpcore.shipped import executor
  - script = shlex.quote(sys.executable) + " workflow/profiles/generic/scheduler.py"

executor: ?executor("cluster-generic")
cluster-generic-submit-cmd: ?script + " pbs submit"
cluster-generic-status-cmd: ?script + " pbs status"
cluster-generic-cancel-cmd: qdel
jobs: 50
retries: 2 # each asks for more memory and time
latency-wait: 60
max-status-checks-per-second: 1
keep-going: true
rerun-incomplete: true
