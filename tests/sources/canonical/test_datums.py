"""A layer whose change of datum may move it into the wrong agency gets a finding."""

import pytest
import shapely

from tests.support.county import County
from tests.support.data.formats import write_gdal
from tests.support.data.schemas import PSAP
from tests.support.servers import InProcess

CLARKE = '"Clarke_1866",6378206.4,294.9786982'
GRS80 = '"GRS_1980",6378137.0,298.257222101'
NEBRASKA, PUERTO_RICO, HAWAII = (-99.9, 41.2), (-66.1, 18.3), (-157.9, 21.4)


def write_county(folder, datum, spheroid, corner=NEBRASKA):
    def to_degrees(shape):
        return shapely.transform(shape, lambda xy: xy / 100_000 + corner)

    features = County(folder, to_degrees=to_degrees).halves().layers[PSAP]
    path = write_gdal(folder / f"{PSAP}.shp", PSAP, features)
    path.with_suffix(".prj").write_text(
        f'GEOGCS["GCS_{datum}",DATUM["D_{datum}",SPHEROID[{spheroid}]],'
        'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]',
        encoding="ascii",
    )
    return folder


@pytest.mark.parametrize(
    ("datum", "spheroid", "corner", "message"),
    [
        ("Clarke_1866", CLARKE, NEBRASKA, "no shift from the datum"),
        ("County_Survey", '"Bessel_1841",6377397.155,299.1528128', NEBRASKA, "County_Survey"),
        ("Sphere", '"Sphere",6371000.0,0.0', NEBRASKA, "no shift from the datum"),
        ("North_American_1927", CLARKE, HAWAII, "no shift from the datum"),
        ("North_American_1927", CLARKE, NEBRASKA, "m off after the change from NAD27"),
    ],
)
def test_poor_shift(tmp_path, datum, spheroid, corner, message):
    (finding,) = InProcess(write_county(tmp_path, datum, spheroid, corner)).findings("datum-shift")
    assert finding.layer == PSAP
    assert message in finding.message


@pytest.mark.parametrize(
    ("datum", "corner"),
    [
        ("North_American_1983", NEBRASKA),
        ("North_American_1983", PUERTO_RICO),
        ("NAD_1983_2011", NEBRASKA),
        ("GRS_1980", NEBRASKA),
    ],
)
def test_datum_within_a_few_metres_of_wgs84(tmp_path, datum, corner):
    assert not InProcess(write_county(tmp_path, datum, GRS80, corner)).findings("datum-shift")
