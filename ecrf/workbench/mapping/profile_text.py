"""Checking the keys that the form sends, and writing them as the text of a profile."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from ecrf.model.problems import InputError
from ecrf.sources.drafting.writer import toml_key, toml_string
from ecrf.sources.load import Progress
from ecrf.sources.schema.profile import Profile, parse_profile
from ecrf.workbench.mapping.advice import for_the_form
from ecrf.workbench.mapping.starting_profile import Keys

PROFILE_NAME = "the mapping"

_HEADING = "# Written by the workbench's field mapping form."
# These keys of a `[[layer]]` have many entries, so each is written as a table of its own.
_LAYER_TABLES = ("fields", "table")
_KEYS_WITH_FIELDS = ("fields", "services", "constants")


@dataclass(frozen=True)
class Problem:
    """A fault in a mapping, and where in the form it is."""

    message: str
    rule: int | None = None  # the position of the `[[layer]]`
    key: str | None = None  # such as `fields.number`, `services.fire` or `crs`
    layer: str | None = None  # the name of the source layer


@dataclass(frozen=True)
class CheckedProfile:
    """It has either the text or problems."""

    text: str | None = None
    problems: list[Problem] = field(default_factory=list)


def check_profile(progress: Progress, keys: Keys) -> CheckedProfile:
    """This runs in a child process, since a projection or a pattern can be slow to check."""
    try:
        Profile.model_validate(keys)
        text = _write_toml(keys)
        text.encode()
        parse_profile(text, PROFILE_NAME)
    except ValidationError as error:
        return CheckedProfile(problems=_describe_faults(error))
    except InputError as error:
        return CheckedProfile(problems=[Problem(str(error))])
    except UnicodeError:
        return CheckedProfile(problems=[Problem("some of the text is not valid Unicode")])
    return CheckedProfile(text)


def _describe_faults(error: ValidationError) -> list[Problem]:
    problems = []
    for fault in error.errors():
        path, rule = list(fault["loc"]), None
        if path[:1] == ["layer"] and len(path) > 1:
            rule, path = int(path[1]), path[2:]
        depth = 2 if path and path[0] in _KEYS_WITH_FIELDS else 1
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        key = ".".join(map(str, path[:depth])) or None
        problems.append(Problem(for_the_form(message), rule, key))
    return list(dict.fromkeys(problems))


def _write_toml(keys: Keys) -> str:
    """Strings and unusual keys are quoted, so no text in the data can become TOML."""
    tables = {name: value for name, value in keys.items() if isinstance(value, dict)}
    plain = {name: value for name, value in keys.items() if name not in (*tables, "layer")}
    blocks = [[_HEADING, *_pairs(plain)]]
    blocks += [[f"[{toml_key(name)}]", *_pairs(table)] for name, table in tables.items() if table]
    for rule in keys.get("layer", []):
        own = {name: value for name, value in rule.items() if name not in _LAYER_TABLES}
        lines = ["[[layer]]", *_pairs(own)]
        for name in _LAYER_TABLES:
            if rule.get(name):
                lines += [f"[layer.{name}]", *_pairs(rule[name])]
        blocks.append(lines)
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _pairs(table: Keys) -> list[str]:
    """TOML has no null. A key that may be null means the same when it is left out."""
    return [f"{toml_key(key)} = {_value(each)}" for key, each in table.items() if each is not None]


def _value(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return repr(value)
        case list():
            return f"[{', '.join(map(_value, value))}]"
        case dict():
            return f"{{ {', '.join(_pairs(value))} }}"
    return toml_string(value)
