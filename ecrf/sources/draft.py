"""Drafting a profile for layers in an unknown schema, from the names of their fields.

These are guesses, so they only ever go into a file for a person to check.
"""

import json
import re

from ecrf.model.layers import SIDES, Kind
from ecrf.sources.raw import RawLayer
from ecrf.sources.recognize import coordinate_columns
from ecrf.sources.tables import simplified

# Canonical field to patterns for a field's name in lower case without punctuation, likeliest first.
Hints = dict[str, str]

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
_SERVICE_LAYERS: Hints = {
    "psap": "psap",
    "police": "police|sheriff|^law",
    "fire": "fire",
    "ems": "^ems|ambulance",
}
_PLACE_LAYERS: Hints = {"county": "count(y|ies)", "municipality": "cit(y|ies)|municipal|town"}
_SIDE_WORDS = {"left": "(l|left)", "right": "(r|right)"}


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _matches(layer: RawLayer, hints: Hints) -> dict[str, list[str]]:
    found = {
        name: [
            f
            for pattern in patterns.split()
            for f in layer.fields
            if re.fullmatch(pattern, simplified(f))
        ]
        for name, patterns in hints.items()
    }
    return {name: list(dict.fromkeys(fields)) for name, fields in found.items() if fields}


def _sided(hints: Hints) -> Hints:
    marked = {
        name: p if "#" in p else " ".join(f"({q})#" for q in p.split()) for name, p in hints.items()
    }
    return {
        f"{name}_{side}": p.replace("#", _SIDE_WORDS[side])
        for name, p in marked.items()
        for side in SIDES
    }


def _street(layer: RawLayer) -> dict[str, list[str]]:
    parts = _matches(layer, _STREET)
    return parts if "street_name" in parts else _matches(layer, _WHOLE_STREET)


def _section(
    layer: RawLayer, kind: Kind, fields: dict[str, list[str]], *settings: str
) -> list[str]:
    lines = ["[[layer]]", f'kind = "{kind}"', f"name = {_quoted(layer.name)}", *settings]
    if layer.crs is None and layer.dimension is not None:
        lines.append('# crs = "EPSG:..."  # the layer does not say which projection it is in')
    lines.append("[layer.fields]")
    for name, (first, *others) in fields.items():
        doubt = f"  # or {', '.join(map(_quoted, others))}?" if others else ""
        lines.append(f"{name} = {_quoted(first)}{doubt}")
    return lines


def _addresses(layer: RawLayer) -> list[str] | None:
    street = _street(layer)
    if layer.dimension == 1 and street:
        places = _matches(layer, _sided(_PLACE))
        both = {n: f for n, f in _matches(layer, _PLACE).items() if f"{n}_left" not in places}
        return _section(
            layer, Kind.CENTERLINES, street | _matches(layer, _sided(_RANGE)) | both | places
        )
    own = _matches(layer, _POINT)
    if (layer.dimension == 0 or coordinate_columns(layer)) and street and "number" in own:
        return _section(layer, Kind.ADDRESS_POINTS, own | street | _matches(layer, _PLACE))
    return None


def _named_for(layer: RawLayer, hints: Hints) -> list[str]:
    return [name for name, pattern in hints.items() if re.search(pattern, simplified(layer.name))]


def _polygons(layer: RawLayer, taken: dict[str, list[str]]) -> list[str] | None:
    """`taken` has, for each service, the fields of the layer that already gives it."""
    columns = {service: fields[0] for service, fields in _matches(layer, _SERVICE_COLUMNS).items()}
    fields, services = _matches(layer, _AGENCY), _named_for(layer, _SERVICE_LAYERS)
    if len(columns) > 1:
        services = list(columns)
        fields.pop("display_name", None)
        setting = f"services = {{ {', '.join(f'{s} = {_quoted(f)}' for s, f in columns.items())} }}"
    elif len(services) == 1 and "display_name" in fields:
        setting = f'service = "{services[0]}"'
    else:
        for level in _named_for(layer, _PLACE_LAYERS)[:1]:
            if name := _matches(layer, {level: f"{_PLACE[level]} (city)?name"}):
                return _section(layer, Kind.PLACES, name)
        return None
    lines = _section(layer, Kind.BOUNDARIES, fields, setting)
    if "uri" not in fields:
        lines.append(
            "# A stand-in that reaches nobody: put the pattern of your ESInet's URIs here."
        )
        lines.append('uri = { template = "sip:{display_name}@{service}.example" }')
    # The same fields again are another part of the same layer; others are a rival to it.
    if any(
        taken.setdefault(service, sorted(layer.fields)) != sorted(layer.fields)
        for service in services
    ):
        return [
            f"# Another layer already gives {', '.join(services)}. Which is right?",
            *(f"# {line}" for line in lines),
        ]
    return lines


def draft_profile(layers: list[RawLayer], extends: str | None) -> str:
    """A profile for `layers`. The built-in profile `extends` reads the rest of the data."""
    sections = [["# Drafted from field names alone. Check every line before it routes a call."]]
    if extends:
        sections[0].append(f'extends = "{extends}"')
    sections.append(
        [
            "# What the files do not say themselves:",
            "[constants]",
            '# country = "US"',
            '# state = ""',
            '# county = ""',
        ]
    )
    taken: dict[str, list[str]] = {}
    for layer in {layer.name: layer for layer in layers}.values():
        lines = _polygons(layer, taken) if layer.dimension == 2 else _addresses(layer)
        unknown = [
            "# Nothing in this layer looks like addresses or service boundaries.",
            "[[layer]]",
        ]
        sections.append(lines or [*unknown, 'kind = "unused"', f"name = {_quoted(layer.name)}"])
    return "\n\n".join("\n".join(section) for section in sections) + "\n"
