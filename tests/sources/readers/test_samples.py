"""A sample holds the same values as a whole read, from all over the layer."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from ecrf.sources.discover import find_sources
from ecrf.sources.load import open_source
from ecrf.sources.raw_layer import spread_positions
from ecrf.sources.readers import gdal
from ecrf.sources.settings import DataSettings


def write_points(path, count):
    numbers = np.arange(count)
    if path.suffix == ".csv":
        rows = "".join(f"{number},Elm {number}\n" for number in numbers)
        path.write_text("number,street\n" + rows, encoding="utf-8")
        return
    gdal.pyogrio().raw.write(
        path,
        shapely.to_wkb(shapely.points(numbers / 100, numbers / 50)),
        [numbers.astype(np.int32), np.array([f"Elm {number}" for number in numbers], object)],
        ["number", "street"],
        driver="OpenFileGDB" if path.suffix == ".gdb" else None,
        geometry_type="Point",
        crs="EPSG:4326",
    )


@pytest.mark.parametrize("count", [0, 7, 1000])
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".gdb", ".csv"])
def test_a_sample_is_part_of_the_whole_layer(tmp_path, monkeypatch, suffix, count):
    monkeypatch.setattr(gdal, "_BATCH_FEATURES", 64)
    path = tmp_path / f"points{suffix}"
    write_points(path, count)
    (source,) = find_sources([path])
    with open_source(source, DataSettings()) as opened:
        (layer,) = opened.layers
        sample = layer.sample(50)
        from_whole = replace(layer, read_at=None).sample(50)
    assert sample.attributes.to_pydict() == from_whole.attributes.to_pydict()
    assert sample.ids.to_pylist() == from_whole.ids.to_pylist()
    numbers = [int(number) for number in sample.attributes["number"].to_pylist()]
    if count == 1000:
        assert [number // 20 for number in numbers] == list(range(50))
    else:
        assert numbers == list(range(count))
    if count and suffix != ".csv":
        assert sample.xy.x == pytest.approx(np.array(numbers) / 100)


def test_a_sample_does_not_fall_in_step_with_odd_and_even_rows():
    assert 0.4 < (spread_positions(20_000, 1000) % 2).mean() < 0.6
