"""What an ArcGIS layer's description says: whether it can be read, and what its values mean."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.times import format_time
from ecrf.sources.column_values import as_text, each_distinct, whole_number
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS, CodedColumn
from ecrf.sources.readers.coded_values import decode, spell_out
from ecrf.sources.readers.feeds.download import DownloadedLayer
from ecrf.sources.readers.file_domains import CodedDomain, FieldDomains, esri_json_domains

_TYPES_WITH_FEATURES = ("Feature Layer", "Table")
_DIMENSIONS = {
    "esriGeometryPoint": POINTS,
    "esriGeometryMultipoint": POINTS,
    "esriGeometryPolyline": LINES,
    "esriGeometryPolygon": POLYGONS,
}
# For a layer that does not state its `maxRecordCount`.
_DEFAULT_PAGE_SIZE = 1000
_FIELD_TYPES_NOT_SENT = ("esriFieldTypeGeometry", "esriFieldTypeBlob", "esriFieldTypeRaster")
# The parts of a description that change when the features do, or when their meaning does.
_EDIT_MARK_KEYS = (
    *("id", "name", "type", "editingInfo", "geometryType", "fields", "extent", "capabilities"),
    *("types", "typeIdField", "subtypes", "subtypeField", "datesInUnknownTimezone"),
    *("definitionExpression", "definitionQuery", "viewDefinitionQuery"),
)


def has_features(description: Mapping[str, Any]) -> bool:
    """Groups, rasters and annotation have none. An older service's list of layers has no types."""
    is_group = bool(description.get("subLayerIds") or description.get("subLayers"))
    return not is_group and (description.get("type") or "Table") in _TYPES_WITH_FEATURES


class LayerDescription:
    """The answer to a request for a layer's URL."""

    def __init__(self, url: str, content: dict[str, Any]) -> None:
        self.url = url
        self.number = url.rpartition("/")[2]
        self._content = content
        self.name: str = content["name"]
        self.geometry_type: str | None = content.get("geometryType") or None
        self.dimension = _DIMENSIONS.get(self.geometry_type or "")
        self.max_page_size: int = content.get("maxRecordCount") or _DEFAULT_PAGE_SIZE
        self.spatial_reference = (content.get("extent") or {}).get("spatialReference")
        self._fields: list[dict[str, Any]] = content.get("fields") or []
        self._has_local_dates = bool(content.get("datesInUnknownTimezone"))

    @property
    def field_names(self) -> list[str]:
        return [f["name"] for f in self._fields if f.get("type") not in _FIELD_TYPES_NOT_SENT]

    @property
    def edit_mark(self) -> str | None:
        """Text that changes with every edit, or None if the layer does not track its edits."""
        editing = self._content.get("editingInfo") or {}
        if not (editing.get("lastEditDate") or editing.get("dataLastEditDate")):
            return None
        return json.dumps([self._content.get(key) for key in _EDIT_MARK_KEYS], sort_keys=True)

    @property
    def has_object_ids(self) -> bool:
        """A map service can publish a database view that has none."""
        is_declared = any(field.get("type") == "esriFieldTypeOID" for field in self._fields)
        return is_declared or bool(self._content.get("objectIdField")) or not self._fields

    @property
    def why_unusable(self) -> str | None:
        """Why a layer that has features cannot be read, or None if it can."""
        capabilities = self._content.get("capabilities")
        if capabilities and "query" not in capabilities.lower():
            return "the service does not allow queries of it"
        if self.geometry_type and self.dimension is None:
            return f"its geometry is {self.geometry_type}"
        return None

    @property
    def common_parameters(self) -> dict[str, str]:
        """What every query of the layer must say."""
        return {"timeReferenceUnknownClient": "true"} if self._has_local_dates else {}

    @property
    def page_parameters(self) -> dict[str, str]:
        """True curves are asked for, so that they become the same lines as a file's do."""
        parameters = {"outFields": "*", "returnGeometry": "true"}
        if (self._content.get("advancedQueryCapabilities") or {}).get("supportsTrueCurve"):
            parameters["returnTrueCurves"] = "true"
        return parameters

    def interpret(self, layer: DownloadedLayer) -> DownloadedLayer:
        """Return the layer with dates as text, and with names for codes that stand for them."""
        columns = layer.columns
        dates = {f["name"].lower() for f in self._fields if f.get("type") == "esriFieldTypeDate"}
        subtype_field, subtypes = self._subtypes()
        domains = esri_json_domains(self._fields)
        # Subtypes are always integers. Other `types` are only the categories of a map's legend.
        if subtypes and all(type(code) is int for code in subtypes):
            names = {code: str(subtype["name"]) for code, subtype in subtypes.items()}
            domains.setdefault(subtype_field, CodedDomain("", names))
        subtype_codes = next((v for k, v in columns.items() if k.lower() == subtype_field), None)
        own_domains = {str(code): _domains_of(subtype) for code, subtype in subtypes.items()}

        result = {}
        coded: dict[str, CodedColumn] = {}
        for name, values in columns.items():
            if name.lower() in dates:
                result[name] = each_distinct(values, self._format_date)
                continue
            domain = domains.get(name.lower())
            result[name] = _decode(name, values, domain)
            if domain or any(name.lower() in own for own in own_domains.values()):
                coded[name] = spell_out(values, domain.names if domain else {})
            for code, own in own_domains.items():
                if subtype_codes is not None and name.lower() in own:
                    is_of_subtype = pc.equal(as_text(subtype_codes), code).fill_null(False)
                    decoded = _decode(name, values, own[name.lower()])
                    result[name] = pc.if_else(is_of_subtype, decoded, result[name])
                    spelled = spell_out(values, own[name.lower()].names)
                    pairs = zip(spelled, coded[name], strict=True)
                    coded[name] = CodedColumn(*(pc.if_else(is_of_subtype, *pair) for pair in pairs))
        return replace(layer, columns=result, coded=coded)

    def _subtypes(self) -> tuple[str, dict[Any, Any]]:
        """Return the subtype field in lower case, and the subtype of each of its codes.

        Before ArcGIS 10.5, and in ArcGIS Online, subtypes are listed only as `types`.
        """
        content = self._content
        field = content.get("subtypeField") or content.get("subtypeFieldName")
        if field and content.get("subtypes"):
            return field.lower(), {subtype["code"]: subtype for subtype in content["subtypes"]}
        types = {each["id"]: each for each in content.get("types") or ()}
        return (content.get("typeIdField") or "").lower(), types

    def _format_date(self, text: str) -> str:
        """A date in an unknown zone is sent as if it were UTC. With no Z, it is read as local."""
        milliseconds = whole_number(text)
        if milliseconds is None:
            return text
        in_utc = format_time(milliseconds / 1000)
        return in_utc.removesuffix("Z") if self._has_local_dates else in_utc


def _domains_of(subtype: dict[str, Any]) -> FieldDomains:
    """Return the domains that a subtype gives to fields, leaving out those that it inherits."""
    by_field = subtype.get("domains") or {}
    return esri_json_domains([{"name": name, "domain": each} for name, each in by_field.items()])


def _decode(field: str, values: pa.Array, domain: CodedDomain | None) -> pa.Array:
    return decode(field, values, domain.names, domain.name) if domain else values
