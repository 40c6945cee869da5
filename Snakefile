from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


onerror:
    show_errors()


rule all:
    default_target: True
    input:
        rules.collect_runs.output,
        rules.write_report.output,
