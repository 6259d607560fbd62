"""Writes the tables of the reference pages from the code. Run it with `make docs`.

Each page in this folder is ordinary Markdown, except between a line `<!-- table: NAME -->` and the
next `<!-- end -->`. That part is replaced with the table that `TABLES` has under NAME.
"""

import re
from pathlib import Path

from ecrf.model import layers
from ecrf.model.layers import Kind
from ecrf.quality.catalog import CATALOG
from ecrf.quality.checks.run import _ON_REQUEST
from ecrf.sources.address_tables import headings
from ecrf.sources.canonical.uri_table import _AGENCY_COLUMNS, _SERVICE_COLUMNS, _URI_COLUMNS
from ecrf.sources.schema import profile
from ecrf.sources.table_reader import simplified
from lvf.text.elements import REPORT_ORDER

PAGES = sorted(Path(__file__).parent.glob("*.md"))
GENERATED_PART = re.compile(r"<!-- table: (.+?) -->\n.*?<!-- end -->", re.DOTALL)

# A new kind of layer, or a new canonical field, needs a line in one of these two.
KIND_MEANINGS = {
    Kind.LOCAL_ALIASES: "An operator's [local spellings](../aliases.md).",
    Kind.ADDRESS_POINTS: "One point for each address.",
    Kind.CENTERLINES: "Road segments, with a range on each side.",
    Kind.BOUNDARIES: "The area of each agency, for each service.",
    Kind.PROVISIONING: "The area for which the source is responsible.",
    Kind.COVERAGE: "The area of each peer server.",
    Kind.ZONES: "Emergency service zones. Only `ecrf check` uses them.",
    Kind.PLACES: "Outlines of states, counties, towns and communities.",
    Kind.MILE_MARKERS: "Mileposts along roads.",
    Kind.STREET_ALIASES: "Other names of centerlines.",
    Kind.LANDMARK_ALIASES: "Other names of landmarks.",
    Kind.UNUSED: "A layer to ignore.",
}
FIELD_MEANINGS = {
    "element": "The part of an address that a local alias is for, such as `street` or `town`.",
    "alias": "The local spelling.",
    "standard_name": "The data's own spelling, which the alias means.",
    "reviewed": "If a table of local aliases has this field, only its rows with `yes` are used.",
    "id": "The feature's id, usually an NGUID. Findings name features by it.",
    "steward": "The agency that maintains the feature, and gets its discrepancy reports.",
    "exceptions": "The checks whose findings on this feature are intended.",
    "updated": "When the feature was last changed.",
    "effective": "When the feature starts to count.",
    "expires": "When the feature stops counting.",
    "country": "The two-letter country code.",
    "state": "The two-letter state code.",
    "county": "The county.",
    "municipality": "The incorporated city, town or village, or `Unincorporated`.",
    "community": "The unincorporated community.",
    "neighborhood": "The neighbourhood.",
    "postal_community": "The city in the mailing address.",
    "postal_code": "The ZIP code.",
    "additional_code": "A code that tells apart places with the same name.",
    "msag_community": "The community as the MSAG names it.",
    "esn": "The Emergency Service Number.",
    "pre_modifier": "*Old* in Old North Main Street.",
    "pre_directional": "*North* in North Main Street.",
    "pre_type": "*Avenue* in Avenue of the Pines.",
    "pre_type_separator": "*of the* in Avenue of the Pines.",
    "street_name": "*Main* in North Main Street.",
    "post_type": "*Street* in North Main Street.",
    "post_directional": "*West* in Main Street West.",
    "post_modifier": "*Extension* in Main Street Extension.",
    "direction_of_travel": "*northbound* in Interstate 29 northbound.",
    "full_street": "The whole street name. It is split into elements if `street_name` is blank.",
    "legacy_pre_directional": "The direction before the name, as the MSAG has it.",
    "legacy_name": "The street name, as the MSAG has it.",
    "legacy_type": "The street type, as the MSAG has it.",
    "legacy_post_directional": "The direction after the name, as the MSAG has it.",
    **dict.fromkeys(layers.ALIAS_FIELDS, "Another name of the street, written whole."),
    "number_prefix": "What comes before the house number, such as the *N* of N123.",
    "number": "The house number.",
    "number_suffix": "What comes after the house number, such as the *1/2* of 123 1/2.",
    "milepost": "The distance marker along a road.",
    "landmark": "The name of a landmark.",
    "site": "The name of a site, such as a campus.",
    "subsite": "A named part of a site.",
    "building": "One building among several at the address.",
    "wing": "A wing of the building.",
    "floor": "The floor.",
    "unit": "The unit, written whole, such as Apartment 2A.",
    "unit_type": "*Apartment* in Apartment 2A.",
    "unit_value": "*2A* in Apartment 2A.",
    "room": "The room.",
    "section": "A section, as in a stadium.",
    "row": "A row, as in a stadium.",
    "seat": "A seat or a desk.",
    "location_marker": "A numbered object, such as a pole or a call box.",
    "postal_code_extension": "The last four digits of a ZIP+4 code.",
    "additional_location": "Any further description of the location.",
    "place_type": "The type of place, such as a school.",
    "data_uri": "Where additional data about the address can be fetched.",
    "stage": "`current`, `future` or `past`. Only a current address is valid.",
    "placement": "How the point's position was chosen.",
    "full_address": "The whole address. It is split if the row lacks a number or a street.",
    "x": "The longitude or easting, in a table with no geometry.",
    "y": "The latitude or northing, in a table with no geometry.",
    "one_way": "`FT` (from the line's start to its end), `TF`, or `B` for both ways.",
    "from_number": "The house number at the start of the line.",
    "to_number": "The house number at the end of the line.",
    "parity": "`O` (odd), `E` (even), `B` (both) or `Z` (none). If blank, the range decides.",
    "valid": "`N` if numbers in this range route, but are not to validate.",
    "service": "The service URN. It can be left out if the profile gives the layer's service.",
    "uri": "Where the agency's calls are sent.",
    "display_name": "The name of the agency or zone, for people to read.",
    "service_number": "The number that a caller dials for the service.",
    "agency_id": "The agency's id, usually a DNS name.",
    "vcard_uri": "Where the agency's contact details can be fetched.",
    "peer": "The peer server's name.",
    "url": "Where the peer answers. Without it, clients are redirected instead.",
    "level": "Which field the polygon outlines. By default, the smallest place that it names.",
    "centerline_id": "The `id` of the centerline that has this other name.",
    "point_id": "The `id` of the address point that has this other name.",
    "alias_id": "Shared by the rows of a name that is given in parts.",
    "part_order": "The position of this part in the name.",
}
# Several kinds share each of these groups, and fields.md has a section for each.
FIELD_GROUPS = {
    "common": layers.COMMON_FIELDS,
    "place": tuple(layers.PLACE_FIELDS),
    "street": (*layers.STREET_FIELDS, "full_street"),
    "alias": (*layers.LEGACY_STREET_FIELDS, *layers.ALIAS_FIELDS),
    "point": tuple(layers.POINT_FIELDS),
    "side": tuple(f"{field}_{side}" for field in layers.SIDED_FIELDS for side in layers.SIDES),
}
GEOMETRY_NAMES = {0: "Points", 1: "Lines", 2: "Polygons", None: "None"}


def table(header, rows):
    lines = ["| " + " | ".join(header) + " |", "|" + "---|" * len(header)]
    for row in rows:
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |")
    return "\n".join(lines)


def code(*names):
    return ", ".join(f"`{name}`" for name in names)


def checks_table():
    rows = []
    for check, advice in CATALOG.items():
        problem = advice.title + (" (off by default)" if check in _ON_REQUEST else "")
        rows.append([code(check), problem, advice.fix])
    return table(["Check", "Problem", "How to fix it"], rows)


def keys_table(model):
    rows = [
        [code(key), field.description]
        for key, field in model.model_fields.items()
        if not field.exclude
    ]
    return table(["Key", "Meaning"], rows)


def kinds_table():
    rows = []
    for kind in Kind:
        remaining = list(layers.FIELDS[kind])
        listed = []
        for group, fields in FIELD_GROUPS.items():
            if set(fields) <= set(remaining):
                listed.append(f"[{group}](#{group}-fields)")
                remaining = [field for field in remaining if field not in fields]
        listed += [code(field) for field in remaining]
        geometry = GEOMETRY_NAMES[layers.DIMENSION.get(kind)]
        rows.append([code(kind), geometry, KIND_MEANINGS[kind], ", ".join(listed)])
    return table(["Kind", "Geometry", "What it holds", "Fields"], rows)


def fields_table(fields):
    return table(["Field", "Meaning"], [[code(field), FIELD_MEANINGS[field]] for field in fields])


def element_fields_table(fields):
    rows = []
    for field in fields:
        element = layers.ELEMENT_OF_FIELD.get(field)
        is_sent_in_lost = element in REPORT_ORDER
        rows.append([code(field), code(element) if is_sent_in_lost else "", FIELD_MEANINGS[field]])
    return table(["Field", "Civic element", "Meaning"], rows)


def side_fields():
    return [field for field in layers.SIDED_FIELDS if field not in layers.PLACE_FIELDS]


def ungrouped_fields():
    grouped = {field for fields in FIELD_GROUPS.values() for field in fields}
    every_field = dict.fromkeys(field for fields in layers.FIELDS.values() for field in fields)
    return [field for field in every_field if field not in grouped]


def address_columns_table():
    """List each recognized name under its part, as the code or the NENA model spells it."""
    spellings = [*headings.PARTS, *layers.ELEMENT_OF_FIELD]
    for names in headings.USUAL_COLUMN_NAMES.values():
        spellings += names
    spellings += headings.PARTS_BY_VALUES
    for edition in ("nena-006.2", "nena-006.3"):
        for origins in profile.built_in(edition).layer[0].fields.values():
            spellings += [origin.field for origin in origins if origin.field]
    first_spelling = {}
    for spelling in spellings:
        first_spelling.setdefault(simplified(spelling), spelling)

    recognized = headings.recognized_columns()
    rows = []
    for part in headings.PARTS:
        names = [text for name, text in first_spelling.items() if recognized.get(name) == part]
        if part in headings.UNDETECTED_PARTS:
            rows.append([code(part), "None. Name the column with `--column`."])
        else:
            rows.append([code(part), ", ".join(names)])
    return table(["Part", "Column names"], rows)


def names_by_values_table():
    rows = [[name, code(*parts)] for name, parts in headings.PARTS_BY_VALUES.items()]
    return table(["Column name", "Parts"], rows)


def roles_table():
    meanings = {
        headings.Role.EMERGENCY: "First choice",
        headings.Role.SERVICE: "Second choice, before an address with no such word",
        headings.Role.ELSEWHERE: "Only if there is no other address, and then with a warning",
    }
    rows = [[", ".join(words), meanings[role]] for role, words in headings.ROLE_WORDS.items()]
    return table(["Words", "The address is validated"], rows)


def uri_columns_table():
    rows = [
        [code(*_AGENCY_COLUMNS), "Yes", "A boundary's agency id or display name, in any case."],
        [code(*_URI_COLUMNS), "Yes", "The URI, or one URI for each scheme, separated by spaces."],
        [code(*_SERVICE_COLUMNS), "No", "A service URN, or a name such as `psap` or `fire`."],
    ]
    return table(["Column name (any one)", "Required", "What it holds"], rows)


TABLES = {
    "checks": checks_table(),
    "profile": keys_table(profile.Profile),
    "layer": keys_table(profile.LayerRule),
    "origin": keys_table(profile.Origin),
    "field rule": keys_table(profile.FieldRule),
    "domain": keys_table(profile.Domain),
    "rules": keys_table(profile.Rules),
    "kinds": kinds_table(),
    "common fields": fields_table(FIELD_GROUPS["common"]),
    "place fields": element_fields_table(FIELD_GROUPS["place"]),
    "street fields": element_fields_table(FIELD_GROUPS["street"]),
    "alias fields": fields_table(FIELD_GROUPS["alias"]),
    "point fields": element_fields_table(FIELD_GROUPS["point"]),
    "side fields": fields_table(side_fields()),
    "other fields": fields_table(ungrouped_fields()),
    "address columns": address_columns_table(),
    "names by values": names_by_values_table(),
    "address roles": roles_table(),
    "uri columns": uri_columns_table(),
}


def with_current_tables(page_text):
    def current_part(found):
        name = found[1]
        return f"<!-- table: {name} -->\n\n{TABLES[name]}\n\n<!-- end -->"

    return GENERATED_PART.sub(current_part, page_text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_current_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
