"""Real answers fit the OpenAPI document, including the parts that random requests seldom reach."""

import json

import jsonschema

from tests.support.county import DEMO, HOME
from tests.support.workbench import OPERATOR, Workbench


def test_answers_with_matches_findings_and_failures_fit_their_schemas(serve, county):
    county.boundary("West", (0, 0, 1100, 1000)).boundary("East", (1000, 0, 2000, 1000))
    server = serve(county.address(5, "Main", (500, 500)).write())
    server.validate(**HOME, HNO=5, RD="Mian")
    document = server.get("/openapi.json")

    def get_and_check(path, **query):
        body = server.get(path, **query)
        content = document["paths"][path]["get"]["responses"]["200"]["content"]
        schema = content["application/json"]["schema"] | {"components": document["components"]}
        jsonschema.validate(body, schema)
        return body

    explanation = get_and_check("/api/explain", address="5 Main Street")
    assert explanation["routes"][0]["route"]["matches"]
    assert get_and_check("/api/explain", point="0,0")["routes"][0]["route"]["error"]
    assert get_and_check("/status")["findings"]
    assert get_and_check("/api/findings")
    assert get_and_check("/api/failures")
    assert get_and_check("/api/versions")["reloads"]
    assert get_and_check("/tiles.json")["vector_layers"]
    assert get_and_check("/LoST/Versions")["versions"]
    assert get_and_check("/api/session")["data"]["has_data"]
    assert list(document["paths"]["/api/session"]) == ["get"]


def test_signing_in_and_out_is_described_where_it_is_offered(tmp_path):
    with Workbench(tmp_path, DEMO, config="[console]\nsign_in = true") as server:
        document = server.get("/openapi.json")

        def send_and_check(method, body, headers):
            response = server.http(method, "/api/session", body, headers)
            operation = document["paths"]["/api/session"][method.lower()]
            schema = operation["responses"][str(response.status)]["content"]["application/json"]
            components = {"components": document["components"]}
            jsonschema.validate(json.loads(response.body), schema["schema"] | components)
            return response

        signed_in = send_and_check("POST", json.dumps({"token": OPERATOR}), {})
        cookie = {"Cookie": signed_in.headers["Set-Cookie"].partition(";")[0]}
        user = json.loads(send_and_check("GET", None, cookie).body)["user"]
        send_and_check("DELETE", None, cookie | {"X-CSRF-Token": user["csrf_token"]})
