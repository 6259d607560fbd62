"""The real counties under ../shared/real, loaded once in each process."""

from functools import cache

from tests.support.county import read_features
from tests.support.outside import PROFILES, PROJECT, shared
from tests.support.servers import InProcess

TEST_PROFILES = PROJECT / "tests" / "profiles"


@cache
def gallatin(with_points=True):
    folder = shared("real/gallatin-county-mt")
    paths = [path for path in folder.iterdir() if with_points or path.stem != "structures"]
    return InProcess(*paths, data={"profile": str(PROFILES / "gallatin-county.toml")})


@cache
def kansas():
    return InProcess(
        shared("real/kansas-psap"), data={"profile": str(PROFILES / "kansas-psap.toml")}
    )


@cache
def us_counties():
    """Each county is a PSAP, named by its FIPS code."""
    profile = str(TEST_PROFILES / "us-counties.toml")
    return InProcess(shared("real/us-counties"), data={"profile": profile})


def elements_from(fields, **names):
    texts = {element: str(fields.get(name) or "").strip() for element, name in names.items()}
    return {element: text for element, text in texts.items() if text}


def gallatin_structures():
    """Each structure's address as published, and its position."""
    names = {"HNO": "ADDRESS", "UNIT": "LV_APT", "PRD": "DIRPRE", "RD": "ROADNAME"}
    names |= {"STS": "ROADTYPE", "POD": "DIRSUF", "A2": "COUNTY", "A3": "CITY", "PC": "ZIPCODE"}
    return [
        ({"country": "US", "A1": "MT"} | elements_from(fields, **names), (point.x, point.y))
        for fields, point in read_features(shared("real/gallatin-county-mt/structures.geojson"))
    ]
