"""A mock of an ArcGIS service, which follows Esri's "Query (Feature Service/Layer)".

Errors come with HTTP 200. An answer holds at most maxRecordCount features, and is in no particular
order. A query for ids gives null if there are none. The layers support neither pagination nor
advanced queries, so a request that needs either one fails.
"""

import random
import re

from tests.support.data.formats import NEBRASKA_FEET, demo_layers, esri_json, projected
from tests.support.feeds.web import as_json

PATH = "/arcgis/rest/services/NG911/FeatureServer"


def error(code, message, *details):
    return as_json({"error": {"code": code, "message": message, "details": details}})


def is_page(request):
    return "objectIds" in request.parameters


class Layer:
    """`content` is Esri JSON, and `description` adds to what the layer says of itself."""

    def __init__(self, name, content, **description):
        self.name = name
        self.features = {each["attributes"]["OBJECTID"]: each for each in content["features"]}
        self.spatial_reference = content.get("spatialReference")
        self.description = {
            "name": name,
            "type": "Feature Layer" if content.get("geometryType") else "Table",
            "geometryType": content.get("geometryType"),
            "fields": content.get("fields"),
            "maxRecordCount": 100,
            "capabilities": "Query",
            "supportsAdvancedQueries": False,
            "advancedQueryCapabilities": {"supportsPagination": False, "supportsTrueCurve": True},
            "extent": {"spatialReference": self.spatial_reference},
        } | description

    def field(self, name):
        return next(each for each in self.description["fields"] if each["name"] == name)

    def edit(self, number, **attributes):
        self.features[number]["attributes"].update(attributes)
        self.note_edit()

    def insert(self, number, **attributes):
        model = next(iter(self.features.values()))
        self.features[number] = model | {"attributes": model["attributes"] | {"OBJECTID": number}}
        self.edit(number, **attributes)

    def delete(self, number):
        del self.features[number]
        self.note_edit()

    def note_edit(self):
        if "editingInfo" in self.description:
            self.description["editingInfo"]["lastEditDate"] += 1


class Service:
    def __init__(self, *layers, token=None):
        self.layers = list(layers)
        self.token = token
        self.page_size = None  # if it is less than the layers promise
        self.max_ids = None
        self.admits_max_ids = True
        self._random = random.Random(0)

    @classmethod
    def of_demo_county(cls, **options):
        layers = demo_layers().items()
        return cls(
            *(Layer(n, esri_json(projected(f, NEBRASKA_FEET), NEBRASKA_FEET)) for n, f in layers),
            **options,
        )

    def __getitem__(self, name):
        return next(layer for layer in self.layers if layer.name == name)

    def track_edits(self):
        for layer in self.layers:
            layer.description["editingInfo"] = {"lastEditDate": 1_700_000_000_000}

    def __call__(self, request):
        form = request.parameters
        if self.token and form.get("token") != self.token:
            if "token" not in form:
                return error(499, "Token Required")
            return error(498, "Invalid token.", f"{form['token']} has expired")
        route = re.fullmatch(rf"{PATH}(?:/(\d+)(/query)?)?", request.path)
        if not route or form.get("f") != "json" or int(route[1] or 0) >= len(self.layers):
            return error(400, "Invalid URL")
        if not route[1]:
            return as_json(self._list_layers())
        layer = self.layers[int(route[1])]
        return self._query(layer, form) if route[2] else as_json(layer.description)

    def _list_layers(self):
        lists = {"layers": [], "tables": []}
        for number, layer in enumerate(self.layers):
            members = [each["id"] for each in layer.description.get("subLayers", ())]
            entry = {"id": number, "name": layer.name, "subLayerIds": members or None}
            lists["tables" if layer.description["type"] == "Table" else "layers"].append(entry)
        return lists

    def _query(self, layer, form):
        described = layer.description
        if (
            described["type"] not in ("Feature Layer", "Table")
            or "Query" not in described["capabilities"]
        ):
            return error(400, "Requested operation is not supported by this service.")
        if form.keys() & {"orderByFields", "resultOffset", "resultRecordCount"}:
            return error(400, "Pagination is not supported.")
        if described.get("datesInUnknownTimezone") and "timeReferenceUnknownClient" not in form:
            return error(400, "The client must support dates in an unknown time zone.")
        if form.get("returnCountOnly"):
            return as_json({"count": len(layer.features)})
        if form.get("returnIdsOnly"):
            if all(field["type"] != "esriFieldTypeOID" for field in described["fields"]):
                return error(400, "Failed to execute query.")
            after = int(form["where"].partition(">")[2] or 0)
            ids = sorted(number for number in layer.features if number > after)
            answer = {
                "objectIdFieldName": "OBJECTID",
                "objectIds": ids[: self.max_ids][::-1] or None,
            }
            if self.admits_max_ids:
                answer["exceededTransferLimit"] = len(ids) > (self.max_ids or len(ids))
            return as_json(answer)
        wanted = map(int, form["objectIds"].split(",")) if "objectIds" in form else layer.features
        page = [layer.features[number] for number in wanted if number in layer.features]
        self._random.shuffle(page)
        limit = self.page_size or described["maxRecordCount"]
        return as_json(
            {
                "objectIdFieldName": "OBJECTID",
                "geometryType": described["geometryType"],
                "spatialReference": layer.spatial_reference,
                "features": page[:limit],
                "exceededTransferLimit": len(page) > limit,
            }
        )
