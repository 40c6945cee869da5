rule prepare_problem:
    output:
        f"{RESULTS}/instances/{{problem}}.jsonl",
    log:
        f"{LOGS}/prepare/{{problem}}.log",
    conda:
        "../envs/slpcore.yaml"
    resources:
        mem_mb=problem_memory,
        runtime=problem_minutes,
    params:
        step=STEP,
        problem=problem_file,
    shell:
        "{params.step:q} prepare {params.problem:q} {output:q} >{log:q} 2>&1"


rule solve_simulated:
    input:
        rules.prepare_problem.output,
    output:
        f"{RESULTS}/batches/{{kind,simulated}}/{{problem}}/{{batch}}.jsonl",
    log:
        f"{LOGS}/{{kind}}/{{problem}}/{{batch}}.log",
    conda:
        "../envs/slpcore.yaml"
    resources:
        mem_mb=batch_memory,
        runtime=batch_minutes,
    params:
        step=STEP,
        batch=batch_file,
    shell:
        "{params.step:q} solve {params.batch:q} {input:q} {output:q} >{log:q} 2>&1"


rule solve_timed:
    input:
        rules.prepare_problem.output,
    output:
        f"{RESULTS}/batches/{{kind,timed}}/{{problem}}/{{batch}}.jsonl",
    log:
        f"{LOGS}/{{kind}}/{{problem}}/{{batch}}.log",
    conda:
        "../envs/slpcore.yaml"
    threads: timed_threads
    resources:
        **EXCLUSIVE,
        launcher="env",  # a profile may make the solver a step of its job, so that signals reach it
        mem_mb=batch_memory,
        runtime=batch_minutes,
    params:
        step=STEP,
        batch=batch_file,
    shell:
        "{resources.launcher} {params.step:q} solve"
        " {params.batch:q} {input:q} {output:q} >{log:q} 2>&1"


rule solve_mpi:
    input:
        rules.prepare_problem.output,
    output:
        f"{RESULTS}/batches/{{kind,mpi}}/{{problem}}/{{batch}}.jsonl",
    log:
        f"{LOGS}/{{kind}}/{{problem}}/{{batch}}.log",
    conda:
        "../envs/slpcore.yaml"
    threads: timed_threads
    resources:
        **EXCLUSIVE,
        mpi=shlex.quote(plan.mpi_launcher()),
        tasks=batch_processors,
        mem_mb=batch_memory,
        first_rank_mb=first_rank_memory,
        other_rank_mb=other_rank_memory,
        runtime=batch_minutes,
    params:
        step=STEP,
        batch=batch_file,
    shell:
        "{resources.mpi} -n {resources.tasks} {params.step:q} solve --mpi"
        " {params.batch:q} {input:q} {output:q} >{log:q} 2>&1"
