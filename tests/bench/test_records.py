from pathlib import Path

import pytest

from slpcore.bench.records import VERSION, Records, Run
from slpcore.bench.trials import COMPILING


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_record_of_each_version_opens(tmp_path, version):
    records = Records(tmp_path)
    records.keep(COMPILING, 0, Run("crashed"))
    (path,) = tmp_path.rglob("*.json")
    path.write_bytes((Path(__file__).parent / f"samples/run-{version}.json").read_bytes())
    (run,) = records.runs(COMPILING)
    assert (run.status, run.seconds, run.objective, run.version) == ("optimal", 1.5, 647.5, version)
