# Shared by the scheduler tests: a study whose jobs are stopped in mid-solve, and what must hold
# when it ends. It has a job of each of three kinds: simulated, timed (on threads) and mpi.
export UCX_TLS=self,sm
results=scheduled/results/interrupted
declare -A experiment=(
    [simulated]="{problems: [SHORT], backend: simulated, subproblems: 32, seeds: 3}"
    [timed]="{problems: [LONG], backend: threads, subproblems: 400}"
    [mpi]="{problems: [LONG], backend: mpi, subproblems: 400}"
)

choose_kinds() {
    [ $# != 0 ] || set -- simulated timed mpi
    kinds=("$@")
    for kind; do
        [ -v "experiment[$kind]" ] || fail "the kinds are simulated, timed and mpi, not $kind"
    done
}

# new_study FOLDER KIND...
new_study() {
    slpcore init "$1" >/dev/null
    {
        # SHORT's runs share a batch. LONG's solve outlasts the wait for a pre-emption.
        echo "problems:"
        echo "  SHORT: {generator: diet, periods: 4000, price_variation: 0.3}"
        echo "  LONG: {generator: diet, periods: 48000, price_variation: 0.3}"
        echo "processors: 2"
        echo "experiments:"
        for kind in "${@:2}"; do echo "  $kind: ${experiment[$kind]}"; done
    } >"$1/config/interrupted.yaml"
}

# study FOLDER SNAKEMAKE-ARGUMENT...
study() { (cd "$1" && snakemake --configfile config/interrupted.yaml "${@:2}" >snakemake.log 2>&1); }

# start_study SNAKEMAKE-ARGUMENT...: in the folder `scheduled`, and in the background
start_study() {
    ((${#kinds[@]} == 3)) || set -- "$@" --until collect_runs # part of the test needs no report
    study scheduled --seconds-between-status-checks 2 "$@" &
    snakemake=$!
}

ticks() { awk '{ print $14 + $15 }' "/proc/$solver/stat"; }
saved() { compgen -G "$batch.*.checkpoint" >/dev/null; }
solver_variable() { tr '\0' '\n' <"/proc/$solver/environ" | sed -n "s/^$1=//p"; }

# Wait until a job of a new kind is well into a solve. Sets kind, solver (a process) and batch.
declare -A stopped=() first_ticks=()
next_mid_solve() {
    while sleep 0.2; do
        kill -0 "$snakemake" 2>/dev/null || fail "the study ended before every kind was stopped"
        for kind in "${kinds[@]}"; do
            [ ! -v "stopped[$kind]" ] || continue
            solver=$(pgrep -of "^[^ ]*python[^ ]* -m slpcore.study solve .*/$kind/") || continue
            batch=scheduled/$(tr '\0' '\n' <"/proc/$solver/cmdline" | grep "/batches/$kind/")
            batch=${batch%.jsonl}
            [ -e "$batch.journal" ] || continue
            if [ "$kind" = simulated ]; then
                (($(wc -l <"$batch.journal") > 1)) || continue # a header and a finished run
            else
                (($(ticks) > ${first_ticks[$kind]:=$(ticks)} + 100)) || continue # a CPU second
                ! saved || fail "the $kind job saved a checkpoint before it was stopped"
            fi
            stopped[$kind]=$batch
            return
        done
    done
}

# expect_stopped HOW: the solver ends, and leaves a last checkpoint unless its runs are simulated
expect_stopped() {
    await "the $kind solver to end" test ! -e "/proc/$solver/cwd"
    [ "$kind" = simulated ] || saved || fail "the $kind job was $1, and left no checkpoint"
    say "the $kind job was $1 in mid-solve (at $SECONDS s)"
}

expect_the_same_study() {
    wait "$snakemake" || fail "the study failed: $(tail -n 20 scheduled/snakemake.log)"
    for kind in "${kinds[@]}"; do "expect_$kind"; done
}

expect_timed() { expect_resumed threads; }
expect_mpi() { expect_resumed mpi; }

expect_resumed() {
    python - $results/measured/runs.csv "$1" <<'END' || fail "the run on $1 did not resume"
import csv
import sys

with open(sys.argv[1]) as table:
    runs = [run for run in csv.DictReader(table) if run["backend"] == sys.argv[2]]
ends = [[run[key].lower() for key in ("status", "agrees", "resumed")] for run in runs]
sys.exit(ends != [["optimal", "true", "true"]] and f"status, agrees and resumed are {ends}")
END
    say "the run on $1 resumed from its checkpoint, and agrees with HiGHS"
}

expect_simulated() {
    local log=scheduled/logs/interrupted/${stopped[simulated]#*/batches/}.log
    grep -q '^3/' "$log" && ! grep -q '^1/' "$log" ||
        fail "the simulated job did not go on after its finished runs: $(cat "$log")"
    new_study alone simulated
    study alone --profile workflow/profiles/local --until collect_runs || fail "a local study failed"
    (($(wc -l <$results/simulated/runs.csv) == 4)) || fail "the simulated table lacks runs"
    diff -r {alone,scheduled}/results/interrupted/simulated || fail "the simulated tables differ"
    say "the simulated job went on, and its tables equal those of an undisturbed local study"
}
