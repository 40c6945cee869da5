"""Reading a study's YAML and checking it against the schema."""

import math
import numbers
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.text import read_text
from slpcore.options import suggestion
from slpcore.shipped import workflow_root
from slpcore.study.user_code import names_a_file

Document = dict[str, Any]  # the YAML as the user wrote it; design.py turns it into objects

_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SYMBOLS = {"n": "subproblems", "p": "processors"}
_KINDS = {
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list such as [1, 2]",
    "object": "a set of `key: value` lines",
    "null": "null",
}
_LIMITS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "more than",
    "exclusiveMaximum": "less than",
}


@cache
def schema() -> Document:
    path = workflow_root() / "workflow" / "schemas" / "config.schema.yaml"
    return dict(yaml.safe_load(path.read_text(encoding="utf-8")))


def grid_keys() -> list[str]:
    """The keys that an experiment may set, and otherwise takes from the top level."""
    return list(schema()["$defs"]["grid"])


def read_config(path: StrPath) -> Document:
    """The checked contents of a YAML file, without defaults."""
    try:
        # Editors leave tabs at line ends, and text copied from a page has no-break spaces.
        lines = read_text(path).replace("\N{NO-BREAK SPACE}", " ").split("\n")
        text = "\n".join(line.rstrip() for line in lines)
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " (indent with spaces, not tabs)" if "\\t" in str(error.problem) else ""
        raise InputError(f"{path}{line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` lines; see config/README.md")
    return check_config(content, str(path))


def check_config(content: Mapping[Any, Any], source: str) -> Document:
    """`content` in the schema's types and letter case, or an error that names the key."""
    try:
        document = _tidy(content, schema(), ())
        for error in jsonschema.Draft202012Validator(schema()).iter_errors(document):
            raise InputError(_explain(error))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return dict(document)


def resolve(documents: Sequence[Document], overrides: Document) -> Document:
    """Defaults, then each document, then `overrides`, which also reach into the experiments."""
    rules = schema()["properties"]
    merged = {key: rule["default"] for key, rule in rules.items() if "default" in rule}
    for document in (*documents, overrides):
        merged |= document
    forced = {key: value for key, value in overrides.items() if key in grid_keys()}
    merged["experiments"] = {name: grid | forced for name, grid in merged["experiments"].items()}
    return merged


class _Loader(yaml.BaseLoader):
    """Leaves every scalar as text for the schema to type, so that a problem may be named `no`."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping: Document = {}
        inherited: Document = {}
        for key_node, value_node in node.value:
            key = self.construct_object(key_node, deep=True)
            value = self.construct_object(value_node, deep=True)
            if not isinstance(key, str) or key in mapping:
                fault = f"{key} is given twice" if isinstance(key, str) else "a key must be text"
                raise yaml.MarkedYAMLError(problem=fault, problem_mark=key_node.start_mark)
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            else:
                mapping[key] = value
        return inherited | mapping


def _types(rule: Document) -> list[str]:
    kinds = rule.get("type", [])
    return [kinds] if isinstance(kinds, str) else list(kinds)


def _tidy(value: Any, rule: Document, place: tuple[str, ...]) -> Any:
    if rule.get("$comment") == "parameter":
        return _parameter(value, place)
    if rule.get("$comment") == "function" and isinstance(value, str) and not names_a_file(value):
        return value.strip().lower()
    kinds = _types(rule)
    if kinds == ["object"] and value in (None, ""):
        return {}
    if isinstance(value, Mapping) and "object" in kinds:
        return _tidy_mapping(value, rule, place)
    if kinds == ["array"] and not isinstance(value, list | tuple):
        value = [] if value in (None, "") and "minItems" not in rule else [value]
    if isinstance(value, list | tuple):
        return [_tidy(item, rule.get("items", {}), place) for item in value]
    if kinds == ["string"]:
        return str(value) if isinstance(value, int | float | Path) else value
    if isinstance(value, str):
        value = _scalar(value.strip().lower(), kinds)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{'.'.join(place)} must be finite, not {value}")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _tidy_mapping(value: Mapping[Any, Any], rule: Document, place: tuple[str, ...]) -> Document:
    known = rule.get("properties", {})
    tidy: Document = {}
    for given, item in value.items():
        # Names that the user chose keep their case.
        key = str(given).strip().lower().replace("-", "_") if known else str(given)
        if key not in known and rule.get("additionalProperties"):
            key = str(given).strip() if known else str(given)
        where = ".".join((*place, str(given)))
        if key in tidy:
            raise InputError(f"{where} is given twice")
        inner = known.get(key, rule.get("additionalProperties"))
        if not inner:
            raise InputError(f"unknown key {where}: {suggestion(_SYMBOLS.get(key, key), [*known])}")
        tidy[key] = _tidy(item, inner, (*place, key))
    return tidy


def _parameter(value: Any, place: tuple[str, ...]) -> Any:
    """A generator's value has no rule, so its looks decide. `no` stays text: it may be Norway."""
    if isinstance(value, list | tuple):
        return [_parameter(item, place) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _parameter(item, place) for key, item in value.items()}
    if isinstance(value, str):
        word = value.strip().lower()
        plain = {"true": True, "false": False, "null": None}
        if word in plain:
            return plain[word]
        if isinstance(_scalar(word, ["number"]), str):
            return value
    if value is not None and not isinstance(value, str | numbers.Real):
        return str(value)
    return _tidy(value, {"type": "number"}, place)


def _scalar(word: str, kinds: list[str]) -> Any:
    if "null" in kinds and word in ("", "~", "null", "none"):
        return None
    if "boolean" in kinds:
        return _WORDS.get(word, word)
    for number in (int, float) if {"integer", "number"} & set(kinds) else ():
        try:
            return number(word)
        except ValueError:
            continue
    return word


def _explain(error: Any) -> str:
    path = [part for part in error.absolute_path if isinstance(part, str)]
    key, value, wanted = ".".join(path), error.instance, error.validator_value
    if error.validator == "enum":
        return f"{key} cannot be {value!r}: {suggestion(value, wanted)}"
    if path[-1:] == ["processors"] and error.validator in ("pattern", "type"):
        return f"{key} must be a whole number, or n for as many as subproblems, not {value!r}"
    if error.validator == "type":
        kinds = " or ".join(_KINDS[kind] for kind in _types(error.schema))
        return f"{key} must be {kinds}, not {value!r}"
    if error.validator in _LIMITS:
        return f"{key} must be {_LIMITS[error.validator]} {wanted}, not {value}"
    return (
        f"{key} is empty" if str(error.validator).startswith("min") else f"{key}: {error.message}"
    )
