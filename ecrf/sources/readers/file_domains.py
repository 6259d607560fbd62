"""Finding the coded-value domains of a layer's fields in a geodatabase, GeoPackage or Esri JSON.

GDAL knows them, but pyogrio does not pass them on, so each format's own catalog is read.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree

from ecrf.sources.readers.integrity import DamagedFileError

_GEOPACKAGE_CODES = """
    SELECT table_name, column_name, constraint_name, value, codes.description
    FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS codes USING (constraint_name)
    WHERE constraint_type = 'enum' AND codes.description IS NOT NULL
"""


class CodedDomain(NamedTuple):
    name: str
    names: dict[Any, str]  # the name of each code


# The domain of each field. Field and layer names are in lower case, as these formats ignore case.
FieldDomains = dict[str, CodedDomain]


def geopackage_domains(path: Path) -> dict[str, FieldDomains]:
    """Return each layer's domains, from the tables of the GeoPackage's Schema extension."""
    layers: dict[str, FieldDomains] = defaultdict(dict)
    with closing(sqlite3.connect(path)) as database:
        try:
            rows = database.execute(_GEOPACKAGE_CODES).fetchall()
        except sqlite3.OperationalError:
            return {}  # The extension is optional.
    for table, column, domain, code, name in rows:
        fields = layers[str(table).lower()]
        fields.setdefault(str(column).lower(), CodedDomain(str(domain), {})).names[code] = str(name)
    return layers


def esri_json_domains(fields: Any) -> FieldDomains:
    """Return the domains in the `fields` of a feature set."""
    try:
        return {
            field["name"].lower(): CodedDomain(
                field["domain"].get("name") or "",
                {each["code"]: str(each["name"]) for each in field["domain"]["codedValues"]},
            )
            for field in fields
            if (field.get("domain") or {}).get("codedValues")
        }
    except (AttributeError, LookupError, TypeError):
        raise DamagedFileError("the domains of its fields are malformed") from None


def geodatabase_domains(definitions: Iterable[str | None]) -> dict[str, FieldDomains]:
    """Return each layer's domains, from the XML in the Definition field of GDB_Items."""
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True, encoding="utf-8"
    )
    try:
        items = [
            etree.fromstring(text.encode(), parser)
            for text in definitions
            if text and any(mark in text for mark in ("<CodedValue", "<DomainName", "<Subtype"))
        ]
    except etree.XMLSyntaxError as error:
        raise DamagedFileError(f"its catalog of domains is damaged: {error}") from None
    domains = {
        name: CodedDomain(name, _read_names(item, "CodedValue", "Code", "Name"))
        for item in items
        if (name := item.findtext("DomainName"))
    }
    return {
        name.lower(): _table_domains(item, domains)
        for item in items
        if (name := item.findtext("Name"))
    }


def _read_names(item: Any, entry_tag: str, code_tag: str, name_tag: str) -> dict[Any, str]:
    return {
        entry.findtext(code_tag, ""): entry.findtext(name_tag, "") for entry in item.iter(entry_tag)
    }


def _table_domains(table: Any, domains: dict[str, CodedDomain]) -> FieldDomains:
    """A table's subtypes are codes with names too, and each may give a field another domain."""
    by_field = defaultdict(list)
    for tag, name_tag in (("GPFieldInfoEx", "Name"), ("SubtypeFieldInfo", "FieldName")):
        for field in table.iter(tag):
            if domain := domains.get(field.findtext("DomainName")):
                by_field[field.findtext(name_tag, "").lower()].append(domain)
    fields = {field: merge_domains(each) for field, each in by_field.items()}
    if subtype_field := table.findtext("SubtypeFieldName"):
        subtypes = CodedDomain("", _read_names(table, "Subtype", "SubtypeCode", "SubtypeName"))
        fields.setdefault(subtype_field.lower(), subtypes)
    return fields


def merge_domains(domains: list[CodedDomain]) -> CodedDomain:
    """Join the domains that subtypes give one field. A code on which they differ has no name."""
    names = defaultdict(set)
    for domain in domains:
        for code, name in domain.names.items():
            names[code].add(name)
    agreed = {code: next(iter(each)) for code, each in names.items() if len(each) == 1}
    return CodedDomain(domains[0].name, agreed)
