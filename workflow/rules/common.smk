import shlex
import sys
import time

try:
    from slpcore.errors import InputError
    from slpcore.study import appearance, design, plan, stamps
except ModuleNotFoundError as error:
    sys.exit(f"slpcore: {error}: run `make study`, or install slpcore beside Snakemake")

# There is no `configfile:` directive, because Snakemake would merge that file into any other.
try:
    if workflow.modifier.skip_configfile:  # a module that was given its configuration
        STUDY = design.study_from(config)
    else:
        STUDY = design.load_study(
            workflow.overwrite_configfiles, workflow.config_settings.config
        )
        config.update(STUDY.config)
    RESULTS = f"results/{STUDY.name}"
    REPORTS = f"reports/{STUDY.name}"
    LOGS = f"logs/{STUDY.name}"
    STORE = plan.Store(RESULTS)
    PLAN = plan.make_plan(STUDY, STORE)
except InputError as error:
    print(f"slpcore: {error}", file=sys.stderr)
    sys.exit(2)

STEP = [sys.executable, "-m", "slpcore.study"]
REPORT = [sys.executable, "-m", "slpcore.report"]
EXCLUSIVE = (
    {"exclusive": 1, "slurm_extra": "--exclusive"} if STUDY.config["exclusive"] else {}
)

STARTED = time.time()


def show_errors():
    """Snakemake names only the log of a job that failed. Its last line says why."""
    logs = [
        log for log in Path(LOGS).rglob("*.log") if log.stat().st_mtime > STARTED - 1
    ]
    lines = [
        line
        for log in logs
        for line in log.read_text(errors="replace").splitlines()[-1:]
    ]
    for line in sorted({line for line in lines if line.startswith("slpcore: ")}):
        print(line, file=sys.stderr)


def problem_file(wildcards):
    return str(STORE.problem(wildcards.problem))


def problem_memory(wildcards, attempt):
    return plan.memory_mb(plan.read_problem(problem_file(wildcards)), attempt)


def problem_minutes(wildcards, attempt):
    return plan.minutes(plan.read_problem(problem_file(wildcards)), attempt)


def batch_file(wildcards):
    return str(STORE.batch(f"{wildcards.kind}/{wildcards.problem}/{wildcards.batch}"))


def batch_memory(wildcards, attempt):
    return plan.read_batch(batch_file(wildcards)).memory_mb(attempt)


def first_rank_memory(wildcards, attempt):
    return plan.read_batch(batch_file(wildcards)).first_rank_mb(attempt)


def other_rank_memory(wildcards, attempt):
    return plan.read_batch(batch_file(wildcards)).other_rank_mb(attempt)


def batch_minutes(wildcards, attempt):
    return plan.read_batch(batch_file(wildcards)).minutes(attempt)


def batch_processors(wildcards):
    return plan.read_batch(batch_file(wildcards)).processors


def timed_threads(wildcards):
    """On one machine a timed job takes every core, so that nothing runs beside it."""
    if workflow.local_exec and not workflow.remote_exec:
        return workflow.cores
    return 1 if wildcards.kind == "mpi" else batch_processors(wildcards)


def report_memory(wildcards, attempt):
    return plan.report_memory_mb(STUDY, attempt)


def report_minutes(wildcards, attempt):
    return 2 * min(plan.minutes(problem, attempt) for problem in STUDY.problems)


def results_folder(wildcards, input):
    """Taken from an input, because a module's `prefix` moves it."""
    return str(Path(input.references[0]).parents[1])
