"""Writing a draft's sections as the text of a profile."""

import json
import re
import textwrap
from itertools import takewhile
from typing import NamedTuple

from ecrf.model.layers import FIELDS, SIDED_FIELDS, Kind
from ecrf.model.text import one_line
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.layer_names import NameMatch, escape_name, match_name
from ecrf.sources.schema.profile import LayerRule

_WIDTH = 100
# From this many layers on, a section names them by a pattern, which takes in later files too.
_MIN_LAYERS_FOR_PATTERN = 4

_HEADING = [
    "# Drafted from the fields' names and a sample of their values. Check every line before it",
    '# routes a call, and above all those marked "Unsure".',
]
_CONSTANTS = [
    "# What the files do not say themselves:",
    "[constants]",
    '# country = "US"',
    '# state = ""',
    '# county = ""',
]
_STAND_IN_URI = [
    "# A stand-in that reaches nobody: put the pattern of your ESInet's URIs here.",
    'uri = { template = "sip:{display_name}@{service}.example" }',
]
# An address is written in the order in which it is spoken.
_FIRST_FIELDS = (
    "full_address number_prefix number number_suffix full_street pre_modifier pre_directional"
    " pre_type pre_type_separator street_name post_type post_directional post_modifier building"
    " floor unit unit_type unit_value room landmark from_number_left to_number_left"
    " from_number_right to_number_right parity parity_left parity_right service display_name"
)


class LayerFile(NamedTuple):
    """A layer, and the path by which a rule's `file` can pick it out."""

    layer: RawLayer
    path: str


def write_profile(sections: list[Section], extends: list[str], files: list[LayerFile]) -> str:
    heading = list(_HEADING)
    if extends:
        heading.append(f"extends = {_one_or_list(extends)}")
    blocks = [heading, _CONSTANTS]
    for section in sorted(sections, key=lambda each: not each.is_used):
        selection = _selection_lines(section.layers, files)
        if section.is_used:
            blocks.append(_section_lines(section, selection))
            continue
        label = "" if section.kind == Kind.UNUSED else "Unsure: "
        lines = [
            *_comment(label + section.unused_reason),
            "[[layer]]",
            'kind = "unused"',
            *selection,
        ]
        if section.kind == Kind.UNUSED:
            lines += _note_lines(section)
        else:
            lines.append("# To use it, put these lines in place of those above:")
            lines += [f"# {line}" for line in _section_lines(section, selection)]
        blocks.append(lines)
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def toml_string(text: str) -> str:
    """Write a TOML string. Its escapes are those of JSON, and it must escape DEL too."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", text) else toml_string(text)


def _list(texts: list[str]) -> str:
    return f"[{', '.join(map(toml_string, texts))}]"


def _one_or_list(texts: list[str]) -> str:
    return toml_string(texts[0]) if len(texts) == 1 else _list(texts)


def _table(entries: dict[str, str]) -> str:
    return f"{{ {', '.join(f'{toml_key(key)} = {value}' for key, value in entries.items())} }}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _with_doubt(line: str, doubt: str) -> str:
    return f"{line}  # Unsure: {one_line(doubt)}." if doubt else line


def _note_lines(section: Section) -> list[str]:
    return [line for note in section.notes for line in _comment(f"Unsure: {note}")]


def _selection_lines(layers: list[RawLayer], files: list[LayerFile]) -> list[str]:
    """Return the `name`, and the `file` if another layer has that name too."""
    others = [each.layer for each in files if each.layer not in layers]

    def matches_others(names: list[str]) -> bool:
        rule = LayerRule(kind=Kind.UNUSED, name=tuple(names))
        return any(match_name(other, rule) != NameMatch.NONE for other in others)

    names = list(dict.fromkeys(escape_name(layer.name) for layer in layers))
    if len(names) >= _MIN_LAYERS_FOR_PATTERN:
        pattern = _common_pattern([layer.name for layer in layers])
        names = [pattern] if pattern and not matches_others([pattern]) else names
    lines = [f"name = {_one_or_list(names)}"]
    if matches_others(names):
        paths = [escape_name(each.path) for each in files if each.layer in layers]
        lines.append(f"file = {_one_or_list(list(dict.fromkeys(paths)))}")
    return lines


def _common_start(texts: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)


def _common_pattern(names: list[str]) -> str | None:
    """Return a pattern such as `tile_*_roads`, or None if the names have too little in common."""
    start = _common_start(names).rstrip("0123456789")
    end = _common_start([name[len(start) :][::-1] for name in names])[::-1].lstrip("0123456789")
    has_enough = sum(map(str.isalpha, start + end)) >= 3
    return f"{escape_name(start)}*{escape_name(end)}" if has_enough else None


def _origin(choice: Choice) -> str:
    if choice.column is None:
        return _table({"value": toml_string(choice.value)})
    if choice.fallback:
        return _list([choice.column.name, choice.fallback.name])
    if not choice.replacements:
        return toml_string(choice.column.name)
    replacements = {old: toml_string(new) for old, new in sorted(choice.replacements.items())}
    return _table({"field": toml_string(choice.column.name), "map": _table(replacements)})


def _section_lines(section: Section, selection: list[str]) -> list[str]:
    lines = ["[[layer]]", f'kind = "{section.kind}"', *selection, *_note_lines(section)]
    if section.has_polygons:
        lines.append("polygons = true")
    if section.swaps_axes:
        lines.append("swap_axes = true  # The layer has its latitudes as x.")
    if section.crs:
        lines.append(_with_doubt(f"crs = {toml_string(section.crs)}", section.crs_doubt))
    if section.service:
        lines.append(f'service = "{section.service}"')
    if section.services:
        services = section.services.items()
        doubts = [f"for {service}, {choice.doubt}" for service, choice in services if choice.doubt]
        columns = {service: _origin(choice) for service, choice in services}
        lines.append(_with_doubt(f"services = {_table(columns)}", "; ".join(doubts)))
    if section.exclude:
        values = {field: _list(values) for field, values in section.exclude.items()}
        doubt = "these look like placeholders, so their rows are left out"
        lines.append(_with_doubt(f"exclude = {_table(values)}", doubt))

    lines.append("[layer.fields]")
    order = [*_FIRST_FIELDS.split(), *SIDED_FIELDS, *FIELDS[section.kind]]
    last_doubt = ""
    for role in sorted(section.fields, key=order.index):
        choice = section.fields[role]
        is_repeated = choice.doubt == last_doubt != ""
        doubt = "for the same reason" if is_repeated else choice.doubt
        lines.append(_with_doubt(f"{role} = {_origin(choice)}", doubt))
        last_doubt = choice.doubt
    if section.kind == Kind.BOUNDARIES and "uri" not in section.fields:
        lines += _STAND_IN_URI
    return lines
