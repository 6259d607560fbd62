"""NENA's web services, as a client that knows only NENA's OpenAPI files sees them."""

import json
from functools import cache

import jsonschema
import yaml
from lxml import etree

from tests.support.lost import NAMESPACES, elements_of
from tests.support.outside import shared


@cache
def _document(name):
    """Load the OpenAPI file with this name."""
    return yaml.safe_load(shared(f"protocol/nena/{name}.yaml").read_text())


def assert_fits(content, name, schema):
    """Assert that `content` is valid against a schema of the OpenAPI file `name`."""
    whole = {"$ref": f"#/components/schemas/{schema}", "components": _document(name)["components"]}
    jsonschema.Draft4Validator(whole).validate(content)


def call(server, name, method, route, body=None, query=""):
    """Call a route of the OpenAPI file `name`, and return the status and any content.

    The status must be one that the file lists for the route, and the content must fit its schema.
    """
    document = _document(name)
    base = document["servers"][0]["url"].removeprefix("http://localhost")
    sent = None if body is None else json.dumps(body)
    response = server.http(method, base + route + query, sent, {"Content-Type": "application/json"})
    described = document["paths"][route][method.lower()]["responses"][str(response.status)]
    for media_type, about in described.get("content", {}).items():
        assert response.headers["Content-Type"].startswith(media_type)
        schema = about["schema"]["$ref"].rpartition("/")[2]
        if media_type.endswith("xml"):
            root = etree.fromstring(response.body)
            assert root.tag == schema
            content = {member.tag: member.text for member in root}
        else:
            content = json.loads(response.body)
        assert_fits(content, name, schema)
        return response.status, content
    return response.status, None


def pidflo(place):
    """Wrap the XML of a location in a PIDF-LO document."""
    return (
        f'<presence xmlns="urn:ietf:params:xml:ns:pidf" {NAMESPACES} entity="pres:a@example.org"'
        ' xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"><tuple id="t"><status><gp:geopriv>'
        f"<gp:location-info>{place}</gp:location-info><gp:usage-rules/>"
        "</gp:geopriv></status></tuple></presence>"
    )


def civic_in(document):
    """Return the elements of the civic address in a PIDF-LO document."""
    return elements_of(etree.fromstring(document).find(".//{*}location-info/{*}civicAddress"))
