"""Drafting a profile for layers in an unknown schema, from the names of their fields.

These are guesses, so they only ever go into a file for a person to check.
"""

import json
import re

from ecrf.model.layers import SIDES, Kind
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS, RawLayer
from ecrf.sources.schema.source_fields import find_coordinate_columns
from ecrf.sources.table_reader import simplified

# For each canonical field, regular expressions separated by spaces, the likeliest first. They are
# matched against a source field's name in lower case, without punctuation.
Hints = dict[str, str]
# For each canonical field, the source fields that might hold it, the likeliest first.
Guesses = dict[str, list[str]]

_STREET: Hints = {
    "pre_modifier": "(st|street)?premod",
    "pre_directional": "(st|street)?(predir|prefixdir|dirpre|prefix|pfx) sitepref pd",
    "pre_type": "(st|street)?pretype? pt",
    "street_name": "(st|street|road|rd)name feanme sn",
    "post_type": "(st|street|road|rd)(pos|post)?type? featyp suftype st",
    "post_directional": "(st|street)?(pos|post|suf|suffix)dir dirsuf streetsuffix sd",
}
_WHOLE_STREET: Hints = {"full_street": "full(st|street)?name street primaryname name"}
_PLACE: Hints = {
    "state": "state",
    "county": "county(name)?",
    "municipality": "incmuni (site)?city town(name)? municipality muni",
    "postal_community": "postcomm poname",
    "postal_code": "(site)?zip(code|5)? post(al)?code",
    "msag_community": "msag(comm|community)?",
    "esn": "esn",
}
_POINT: Hints = {
    "number_prefix": "addnumpre preaddrnum",
    "number": "(add|addr|address|house|st|site|street)(num|number|no) number address",
    "number_suffix": "(add|addr|house)(num|number)suf(fix)? stalpha sitefrac",
    "unit_type": "unittype",
    "unit_value": "unit(id|num|value)",
    "unit": "(site)?unit (lv)?apt",
    "landmark": "landm(ar)?k(name)?",
}
# `#` marks where the side goes, such as the L of FROMADDL.
_RANGE: Hints = {
    "from_number": "(from|fr|f|low)(add|addr|address|hn)?# #(from|f|low)(add|addr|hn)? add#from",
    "to_number": "(to|t|high)(add|addr|address|hn)?# #(to|t|high)(add|addr|hn)? add#to",
    "parity": "parity#",
}
_AGENCY: Hints = {
    "display_name": (
        "dsplayname display(name)? name agency(name)? \\w*dist(rict)?"
        " engine ladder rescue sector cadra"
    ),
    "agency_id": "agencyid",
    "uri": "(service)?uri",
    "effective": "eff(ective)?(date)?",
    "expires": "exp(ire|iry)?(date)?",
}
_SERVICE_COLUMNS: Hints = {
    "psap": "psap(id|name)?",
    "police": "law police le",
    "fire": "fire fd",
    "ems": "ems medical",
}
# These two are searched for in the layer's name.
_SERVICE_LAYERS: Hints = {
    "psap": "psap",
    "police": "police|sheriff|^law",
    "fire": "fire",
    "ems": "^ems|ambulance",
}
_PLACE_LAYERS: Hints = {"county": "count(y|ies)", "municipality": "cit(y|ies)|municipal|town"}
_SIDE_PATTERNS = {"left": "(l|left)", "right": "(r|right)"}


_HEADING = "# Drafted from field names alone. Check every line before it routes a call."
_CONSTANTS_SECTION = [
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


def draft_profile(layers: list[RawLayer], extends: str | None) -> str:
    """Return the text of a profile for `layers`.

    `extends` names the built-in profile that reads the rest of the data, if there is one.
    """
    heading = [_HEADING]
    if extends:
        heading.append(f'extends = "{extends}"')
    sections = [heading, _CONSTANTS_SECTION]
    fields_by_service: dict[str, list[str]] = {}
    # A rule applies to every layer of its name, so each name is drafted once.
    for layer in {layer.name: layer for layer in layers}.values():
        if layer.dimension == POLYGONS:
            section = _draft_boundaries(layer, fields_by_service) or _draft_places(layer)
        else:
            section = _draft_addresses(layer)
        sections.append(section or _draft_unused(layer))
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _guess_fields(layer: RawLayer, hints: Hints) -> Guesses:
    guesses = {}
    for name, patterns in hints.items():
        fields = [
            field
            for pattern in patterns.split()
            for field in layer.fields
            if re.fullmatch(pattern, simplified(field))
        ]
        if fields:
            guesses[name] = list(dict.fromkeys(fields))
    return guesses


def _guess_from_layer_name(layer: RawLayer, hints: Hints) -> list[str]:
    return [name for name, pattern in hints.items() if re.search(pattern, simplified(layer.name))]


def _for_each_side(hints: Hints) -> Hints:
    """Make hints for a centerline's left and right. With no `#`, the side comes at the end."""
    sided = {}
    for name, patterns in hints.items():
        if "#" not in patterns:
            patterns = " ".join(f"({pattern})#" for pattern in patterns.split())
        for side in SIDES:
            sided[f"{name}_{side}"] = patterns.replace("#", _SIDE_PATTERNS[side])
    return sided


def _quote(text: str) -> str:
    """Write a TOML string, whose escapes include those of JSON."""
    return json.dumps(text, ensure_ascii=False)


def _format_section(
    layer: RawLayer, kind: Kind, guesses: Guesses, service_line: str | None = None
) -> list[str]:
    """Return the lines of one `[[layer]]`. Less likely guesses go in comments."""
    lines = ["[[layer]]", f'kind = "{kind}"', f"name = {_quote(layer.name)}"]
    if service_line:
        lines.append(service_line)
    if layer.crs is None and layer.dimension is not None:
        lines.append('# crs = "EPSG:..."  # the layer does not say which projection it is in')
    lines.append("[layer.fields]")
    for name, (likeliest, *others) in guesses.items():
        comment = f"  # or {', '.join(map(_quote, others))}?" if others else ""
        lines.append(f"{name} = {_quote(likeliest)}{comment}")
    return lines


def _draft_addresses(layer: RawLayer) -> list[str] | None:
    """Draft centerlines or address points, or return None if the layer looks like neither."""
    street = _guess_fields(layer, _STREET)
    if "street_name" not in street:
        street = _guess_fields(layer, _WHOLE_STREET)
    if not street:
        return None
    places = _guess_fields(layer, _PLACE)
    if layer.dimension == LINES:
        ranges = _guess_fields(layer, _for_each_side(_RANGE))
        sided_places = _guess_fields(layer, _for_each_side(_PLACE))
        shared_places = {
            name: fields for name, fields in places.items() if f"{name}_left" not in sided_places
        }
        guesses = street | ranges | shared_places | sided_places
        return _format_section(layer, Kind.CENTERLINES, guesses)
    point = _guess_fields(layer, _POINT)
    has_positions = layer.dimension == POINTS or find_coordinate_columns(layer) is not None
    if has_positions and "number" in point:
        return _format_section(layer, Kind.ADDRESS_POINTS, point | street | places)
    return None


def _draft_boundaries(layer: RawLayer, fields_by_service: dict[str, list[str]]) -> list[str] | None:
    """Draft service boundaries, or return None if the layer does not look like them.

    `fields_by_service` holds the fields of the layer already drafted for each service, and is
    updated. A second layer with the same fields is another part of the same data. One with other
    fields competes with the first, so its draft is commented out.
    """
    guesses = _guess_fields(layer, _AGENCY)
    service_columns = _guess_fields(layer, _SERVICE_COLUMNS)
    services = _guess_from_layer_name(layer, _SERVICE_LAYERS)
    if len(service_columns) > 1:
        services = list(service_columns)
        guesses.pop("display_name", None)
        entries = [f"{name} = {_quote(fields[0])}" for name, fields in service_columns.items()]
        service_line = f"services = {{ {', '.join(entries)} }}"
    elif len(services) == 1 and "display_name" in guesses:
        service_line = f'service = "{services[0]}"'
    else:
        return None

    lines = _format_section(layer, Kind.BOUNDARIES, guesses, service_line)
    if "uri" not in guesses:
        lines += _STAND_IN_URI
    own_fields = sorted(layer.fields)
    for service in services:
        if fields_by_service.setdefault(service, own_fields) != own_fields:
            question = f"# Another layer already gives {', '.join(services)}. Which is right?"
            return [question, *(f"# {line}" for line in lines)]
    return lines


def _draft_places(layer: RawLayer) -> list[str] | None:
    """Draft counties or municipalities, or return None if the layer looks like neither."""
    levels = _guess_from_layer_name(layer, _PLACE_LAYERS)
    if not levels:
        return None
    level = levels[0]
    guesses = _guess_fields(layer, {level: f"{_PLACE[level]} (city)?name"})
    return _format_section(layer, Kind.PLACES, guesses) if guesses else None


def _draft_unused(layer: RawLayer) -> list[str]:
    return [
        "# Nothing in this layer looks like addresses or service boundaries.",
        "[[layer]]",
        'kind = "unused"',
        f"name = {_quote(layer.name)}",
    ]
