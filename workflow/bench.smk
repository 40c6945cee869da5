# `make bench`. Every rule asks for all cores, so that no job runs beside a timed one.

import sys

from slpcore.bench.cases import load_cases

LISTED = config.get("cases", "config/bench.yaml")
CASES = {name: case for name, case in load_cases(LISTED).items() if case.available}


def models(wildcards):
    case = CASES[wildcards.case]
    if case.path:
        return [str(case.path)]
    sizes = ["full", "tenth"] if case.scaling else ["full"]
    return expand("results/bench/{case}/{size}.mps", case=case.name, size=sizes)


rule all:
    input:
        expand("results/bench/{case}.json", case=CASES),
        "reports/bench/README.md",


rule generate_case:
    output:
        temp("results/bench/{case}/{size,full|tenth}.mps"),
    log:
        "logs/bench/generate_{case}_{size}.log",
    threads: workflow.cores
    params:
        case=lambda wildcards: repr(CASES[wildcards.case]),
    shell:
        "{sys.executable:q} -m slpcore.bench generate {LISTED:q} {wildcards.case:q}"
        " {wildcards.size} {output:q} 2>{log:q}"


rule measure_case:
    input:
        models,
    output:
        "results/bench/{case}.json",
    log:
        "logs/bench/measure_{case}.log",
    threads: workflow.cores
    params:
        case=lambda wildcards: repr(CASES[wildcards.case]),
    shell:
        "{sys.executable:q} -m slpcore.bench measure {LISTED:q} {wildcards.case:q}"
        " {output:q} {input:q} 2>{log:q}"


rule write_benchmark:
    input:
        expand("results/bench/{case}.json", case=CASES),
    output:
        "reports/bench/README.md",
    log:
        "logs/bench/report.log",
    threads: workflow.cores
    shell:
        "{sys.executable:q} -m slpcore.bench report {LISTED:q} reports/bench {input:q} 2>{log:q}"
