"""The steps of workflow/bench.smk:

generate CONFIG CASE full|tenth MODEL
measure CONFIG CASE OUTPUT MODEL [TENTH]
report CONFIG FOLDER OUTPUT...
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from slpcore.bench.cases import load_cases
from slpcore.bench.measure import Run, measure
from slpcore.errors import InputError
from slpcore.files import write_text


def generate_case(config: str, name: str, size: str, path: str) -> None:
    from slpcore.bench.instances import generate
    from slpcore.formats.models import write

    write(generate(load_cases(config)[name], size == "tenth"), path)


def measure_case(config: str, name: str, output: str, model: str, tenth: str | None = None) -> None:
    case = load_cases(config)[name]
    runs = list(measure(case, model, tenth))
    if case.rolling:  # last, since it makes this process large
        from slpcore.bench.instances import generate, rolling_horizon

        cost, seconds = rolling_horizon(generate(case), case.rolling)
        runs.append(
            Run(name, "rolling", 0, "dead end" if cost is None else "feasible", seconds, cost)
        )
    write_text(output, json.dumps([asdict(run) for run in runs], indent=1))


def report_cases(config: str, folder: str, *outputs: str) -> None:
    import pandas as pd

    from slpcore.bench.report import write_report

    runs = pd.DataFrame([run for path in outputs for run in json.loads(Path(path).read_text())])
    write_report(list(load_cases(config).values()), runs, Path(folder))


def main(step: str = "", *arguments: str) -> str | None:
    try:
        if step == "generate":
            generate_case(*arguments)
        elif step == "measure":
            measure_case(*arguments)
        elif step == "report":
            report_cases(*arguments)
        else:
            return __doc__
    except InputError as error:
        return f"error: {error}"
    return None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
