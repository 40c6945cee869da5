"""The manual's examples run, and the reference lists the whole public interface."""

import argparse
import inspect
import json
import re
from dataclasses import fields
from pathlib import Path

import pytest

import slpcore
from slpcore import options
from slpcore.cli import build_parser, main
from slpcore.cli.solve import JSON_VERSION
from slpcore.formats import checkpoint, events, solution

DOCS = Path(__file__).parents[2] / "docs"
PAGES = "".join((DOCS / name).read_text() for name in ("solving.md", "scenarios.md"))
EXAMPLES = re.findall(r"(?s)```python\n(.*?)```", PAGES)
REFERENCE = (DOCS / "reference.md").read_text()


def table(heading):
    """The cells of the first table under a heading, without its header."""
    lines = re.search(rf"# {heading}\n[^|]*((?:\|.*\n)+)", REFERENCE)[1].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def names(*cells):
    return set(re.findall(r"`(\w+)", " ".join(cells)))


def flags(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda code: code.split()[1])
def test_example(example, tmp_path, monkeypatch):
    pytest.importorskip(example.split()[1])
    monkeypatch.chdir(tmp_path)
    assert "assert " in example
    exec(example, {})


def test_flags():
    assert set(re.findall(r"`(?:slpcore )?(--?[a-z-]+)", REFERENCE)) == (
        set(flags(build_parser())) - {"-h", "--help"}
    )


def test_options_with_their_defaults_and_choices():
    rows = {line[1].strip("`"): line for line in table("Options of a solve")}
    assert rows.keys() == {field.name for field in fields(slpcore.Options)}
    for key, (flag, _, default, _) in rows.items():
        value = getattr(slpcore.Options(), key)
        assert default == ("" if value is None or key == "costs" else f"`{value}`"), key
        assert not flag or flag.endswith(f"`--{key.replace('_', '-')}`")
    for key in ("method", "backend", "order", "solver"):
        assert names(rows[key][3]) >= set(getattr(options, f"{key.upper()}S"))
    keywords = set(inspect.signature(slpcore.read).parameters) - {"path"}
    assert names(*(line[1] for line in table("Reading a model"))) == keywords


def test_python_names():
    assert names(*(line[0] for line in table("Python"))) == set(slpcore.__all__)
    attributes = {field.name for field in fields(slpcore.Result)} | set(dir(slpcore.Result))
    public = {name for name in attributes if not name.startswith("_")}
    assert names(*(line[0] for line in table("Result"))) == public


def test_json_keys(capsys):
    def record(command):
        main([command, str(DOCS.parent / "tests/formats/samples/encoding-1.lp"), "--json"])
        return json.loads(capsys.readouterr().out)

    listed = {line[0]: line[2] for line in table("Result") if line[1] == "yes"}
    solved = record("solve")
    assert solved.keys() == names(*listed) | {"version", "read_seconds", "first_stage", "tree"}
    assert solved["evidence"].keys() == names(listed["`evidence`"])
    assert solved["stats"][0].keys() == names(listed["`stats`"])
    paragraph = re.search(r"(?s)`inspect --json` has(.*?)\n\n", REFERENCE)[1]
    assert record("inspect").keys() == names(paragraph)


def test_format_versions():
    versions = {line[0]: line[1] for line in table("Stored formats")}
    for name, version in (
        ("Solution CSV", solution.VERSION),
        ("`solve --json`", JSON_VERSION),
        ("Event log", events.VERSION),
        ("Checkpoint", checkpoint.VERSION),
    ):
        assert versions[name] == str(version)


def test_every_link_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    root, broken = DOCS.parent, []
    for page in (root / "README.md", root / "config/README.md", *DOCS.glob("*.md")):
        text = re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
