rule collect_runs:
    input:
        references=[str(STORE.reference(problem.id)) for problem in STUDY.problems],
        batches=[str(STORE.records(batch)) for batch in PLAN.batches],
    output:
        [
            report(
                f"{RESULTS}/{clock}/{table}.csv",
                caption="../report/runs.rst",
                category="Runs",
                labels={"clock": clock, "table": table},
            )
            for clock in ("simulated", "measured")
            for table in ("runs", "subproblems")
        ],
    log:
        f"{LOGS}/collect.log",
    conda:
        "../envs/slpcore.yaml"
    resources:
        mem_mb=report_memory,
        runtime=report_minutes,
    params:
        step=STEP,
        code=stamps.of_tables(),  # Snakemake reruns a job whose parameters changed
        plan=str(STORE.plan(PLAN.id)),
        results=results_folder,
    shell:
        "{params.step:q} collect {params.plan:q} {params.results:q} >{log:q} 2>&1"


rule write_report:
    input:
        **rules.collect_runs.input,
    output:
        page=report(
            f"{REPORTS}/index.html", caption="../report/page.rst", category="Findings"
        ),
        text=f"{REPORTS}/README.md",
        provenance=f"{REPORTS}/provenance.json",
        figures=report(
            directory(f"{REPORTS}/figures"),
            patterns=["{name}.svg"],
            caption="../report/figure.rst",
            category="Simulated figures",
        ),
        tables=directory(f"{REPORTS}/tables"),
        measured=directory(f"{REPORTS}/measured"),
    log:
        f"{LOGS}/report.log",
    conda:
        "../envs/slpcore.yaml"
    resources:
        mem_mb=report_memory,
        runtime=report_minutes,
    params:
        step=REPORT,
        code=stamps.of_report(appearance.style_file(STUDY.config.get("style"))),
        plan=str(STORE.plan(PLAN.id)),
        results=results_folder,
        reports=subpath(output.page, parent=True),
    shell:
        "{params.step:q} write {params.plan:q} {params.results:q} {params.reports:q}"
        " >{log:q} 2>&1"
