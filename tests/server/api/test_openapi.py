"""Real answers fit the OpenAPI document, including the parts that random requests seldom reach."""

import jsonschema

from tests.support.county import HOME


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
