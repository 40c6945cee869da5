from pathlib import Path

from slpcore.bench.records import Records, Run
from slpcore.bench.trials import COMPILING


def test_a_record_of_version_1_still_opens(tmp_path):
    records = Records(tmp_path)
    records.keep(COMPILING, 0, Run("crashed"))
    (path,) = tmp_path.rglob("*.json")
    path.write_bytes((Path(__file__).parent / "samples/run-1.json").read_bytes())
    (run,) = records.runs(COMPILING)
    assert (run.status, run.seconds, run.objective, run.version) == ("optimal", 1.5, 647.5, 1)
