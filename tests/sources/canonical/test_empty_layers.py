"""`ecrf check` warns of a source whose address points or centerlines are all gone."""

import shutil

import pytest

from ecrf.model.layers import Kind, LayerSummary
from ecrf.sources.canonical.empty_layers import report_empty_layers
from tests.support.county import DEMO
from tests.support.data.schemas import POINTS, ROADS
from tests.support.servers import ecrf

NO_FEATURES = '{"type": "FeatureCollection", "features": []}'


@pytest.mark.parametrize(
    ("layer", "features"), [(POINTS, "address points"), (ROADS, "centerlines")]
)
def test_an_empty_layer_is_a_warning(tmp_path, layer, features):
    folder = shutil.copytree(DEMO, tmp_path / "alder")
    (folder / f"{layer}.geojson").write_text(NO_FEATURES)
    result = ecrf("check", folder)
    assert result.returncode == 0
    assert f"has no {features}" in result.stdout
    # Addresses are placed by their points first, so only the loss of those can cost a route.
    assert ("calls that only this layer could place" in result.stdout.lower()) == (layer == POINTS)


def test_optional_layers_may_be_empty():
    def summary(name, kind, count):
        return LayerSummary(name, "county.gdb", kind, "nena", read=count, used=count, reported=0)

    layers = [
        summary(POINTS, Kind.ADDRESS_POINTS, 416),
        summary("SiteStructureAddressPolygon", Kind.ADDRESS_POINTS, 0),
        summary("LocationMarkerPoint", Kind.MILE_MARKERS, 0),
        summary(ROADS, Kind.CENTERLINES, 0),
    ]
    assert [finding.layer for finding in report_empty_layers(layers, "county")] == [ROADS]
