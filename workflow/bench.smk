# `make bench`. The benchmark keeps a record of each run and makes only those that are missing, so
# this rule names no output and always starts. It asks for all cores, so that nothing runs beside it.
# Its flags pass through: make bench ARGS="--config flags='--longest 60'"

import shlex
import sys


rule measure_and_report:
    log:
        "logs/bench.log",
    threads: workflow.cores
    params:
        bench=[sys.executable, "-m", "slpcore.bench"],
        listed=config.get("cases", "config/bench.yaml"),
        flags=shlex.split(config.get("flags", "")),
    shell:
        "({params.bench:q} run --screen --config {params.listed:q} {params.flags:q}"
        " && {params.bench:q} report --config {params.listed:q}) 2>&1 | tee {log:q}"
