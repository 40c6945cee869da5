import math
from dataclasses import replace
from pathlib import Path

import pytest

from slpcore import InputError, Options, diet, solve
from slpcore.benders import bounds
from slpcore.formats.checkpoint import fingerprint
from slpcore.formats.events import read_events, write_events

SAMPLE = Path(__file__).parent / "samples" / "events-1.jsonl"


def test_a_log_reads_back_exactly(tmp_path):
    options = Options(method="benders", split=[2, 1], stabilize=True, crossover=False, processors=2)
    result = solve(diet(3), options)
    events = (replace(result.events[0], lower_bound=-math.inf), *result.events[1:])
    write_events(replace(result, events=events), options, path := tmp_path / "log.gz")
    log = read_events(path)
    assert log.events == events
    assert log.options == replace(options, subproblems=2)


def test_the_sample_of_version_1():
    log = read_events(SAMPLE)
    assert log.model == fingerprint(diet(2))
    assert (log.options.method, log.options.subproblems) == ("benders", 2)
    assert {(event.type, event.job) for event in log.events} == {
        (kind, job) for kind in ("solve", "message") for job in (0, 1)
    }


@pytest.mark.parametrize("version", [1, 2])
def test_a_sample_replays_and_is_written_again_in_its_version(tmp_path, version):
    log = read_events(SAMPLE.with_name(f"events-{version}.jsonl"))
    assert (log.options.stabilize, log.options.crossover) == (version == 2, True)
    options = replace(log.options, replay=log.events)
    result = solve(diet(2), options)
    assert result.objective == pytest.approx(185)
    write_events(result, options, path := tmp_path / "log")
    assert f'"version": {version}' in path.read_text()
    assert read_events(path).options == log.options


def test_a_stalled_run_of_version_1_replays(monkeypatch):
    # It was recorded with a patience of none at all, so that so small an LP would stall.
    usual = bounds.patience
    monkeypatch.setattr(bounds, "patience", lambda s, size: usual(s, size) if s.limits else 0)
    log = read_events(SAMPLE.with_name("events-1-stalled.jsonl"))
    assert solve(diet(5), log.options, replay=log.events).objective == pytest.approx(462.5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "NAME\n", "not an event log"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "version 3"),
        (lambda text: text.replace('"gap"', '"gasp"'), "line 1: the header is damaged"),
        (lambda text: text.replace('"job": 0', '"job": "a"'), r"line \d: the event is damaged"),
        (lambda text: text[:-20], "the event is damaged"),
        (lambda text: "\n".join(text.split("\n")[:3]), "has 2 of its"),
    ],
)
def test_damaged_logs(tmp_path, damage, message):
    (path := tmp_path / "log").write_text(damage(SAMPLE.read_text()))
    with pytest.raises(InputError, match=message):
        read_events(path)
