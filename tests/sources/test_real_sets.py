"""Every real set loads with a built-in or drafted profile, and no feature goes missing."""

import pytest

from tests.support.outside import shared
from tests.support.servers import InProcess, ecrf

# The number of features in each layer that must be read, from real/README.md.
SETS = {
    "gallatin-county-mt": {"structures": 3574, "roads": 1707, "agency_response": 45},
    "cambridge-ma": {"TRANS_Centerlines": 2643, "PUBLICSAFETY_FireEngineDistricts": 8},
    "eminence-ky": {"addresses": 2360, "roads": 422, "fire-districts": 5, "law-districts": 5},
    "kansas-psap": {"PSAP_3419": 48, "PSAP_3420": 63},
    "us-counties": {"cb_2018_us_county_5m": 3233},
    "henry-county-tn": {"esn_boundary": 11},
    "meagher-county-mt": {"tl_2021_30059_addrfeat": 677},
    "vermont-e911": {
        "e911_address_points_addison": 1001,
        "e911_address_points_panton": 421,
        "e911_address_points_vergennes": 1110,
    },
    "formats/us-ca-alameda_county-excerpt-mixedcase.zip": {"SPAD": 2849},
    "formats/us-ut-excerpt.zip": {"AddressPoints": 91},
    "formats/us-ca-carson-0.json": {"us-ca-carson-0": 6},
    "formats/VA_SiteAddress.txt": {"VA_SiteAddress": 9},
    "formats/alexandria-va-Address_Points.csv": {"alexandria-va-Address_Points": 35592},
    "formats/GetAddressFromCenterline.zip": {"RoadCenterline": 45},
    "state-templates": {"ADDRESS_POINT": 0},
}


def load_with_drafted_profile(name, folder):
    path, profile = shared(f"real/{name}"), folder / "draft.toml"
    has_features = any(SETS[name].values())
    assert ecrf("inspect", path, "--output", profile).returncode == (0 if has_features else 1)
    return InProcess(path, data={"profile": str(profile)})


@pytest.mark.parametrize("name", SETS)
def test_features_read_are_used_or_reported(tmp_path, name):
    county = load_with_drafted_profile(name, tmp_path)
    read = {layer.name: layer.read for layer in county.layers if layer.kind != "unused"}
    assert read.items() >= SETS[name].items()
    dropped = [f for f in county.snapshot.findings if f.message.startswith("not used") and f.ids]
    for layer in county.layers:
        assert layer.read == layer.used + sum(f.count for f in dropped if f.layer == layer.name)
        # Two of Gallatin's four "cities" are the rest of the county.
        assert layer.used >= 0.8 * layer.read or layer.name == "cities"


def test_tiger_names_are_split_and_spelled_out():
    addresses = InProcess(shared("real/meagher-county-mt")).snapshot.addresses
    (record, *_) = addresses.locate(
        {"PRD": "East", "RD": "Main", "STS": "Street", "HNO": "101"}
    ).records
    assert record.street.written == {"PRD": "E", "RD": "Main", "STS": "St"}
