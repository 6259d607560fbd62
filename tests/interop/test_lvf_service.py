"""The 70 cases of another open LVF, on data made to fit their comments.

docs/validation.md gives our reasons where we differ.
"""

import pytest
import shapely

from tests.support.county import County
from tests.support.outside import shared
from tests.support.servers import Server

# Each key is a result, and its value names the cases that have it. For these cases, our result is
# the one that the comment in the case's file describes.
AS_DESCRIBED = {
    "valid": "EXT-RLI-COMPLETE-001 G0-URN-ALIAS-001 G2-SSAP-CASING-EXACT-001 G2-SSAP-VALID-002"
    " G2-SSAP-CASING-MISMATCH-001 G2-SSAP-COMPLETE-LOC-001 G2-SSAP-COMPLETE-LOC-002"
    " G2-SSAP-EMPTYELEM-STP-001 G2-SSAP-EMPTYELEM-UNIT-001 G2-SSAP-VALID-CASE-001"
    " G2-SSAP-VALID-GEODETIC-001 G2-SSAP-VALID-SUBUNIT-001 G2-SSAP-WHITESPACE-A2-001"
    " G2-RECURSE-VALID-001 G2-RECURSE-VALID-002",
    "unchecked HNO": "EXT-RLI-NOSSAP-001 G2-RCL-COMPLETE-LOC-001 G2-RCL-COMPLETE-LOC-002"
    " G2-RCL-COMPLETE-LOC-003 G2-RCL-HNO-RANGE-END-001 G2-RCL-HNO-RANGE-START-001"
    " G2-RCL-VALID-PC-001 G2-RCL-VALID-PCN-001",
    "unchecked DT HNC": "EXT-UNCHECKED-CDXELEM-001",
    "unchecked LOC PLC": "EXT-UNCHECKED-LOC-001",
    "unchecked HNO PC": "G2-RCL-PC-NULLGIS-001",
    "unchecked HNO PCN": "G2-RCL-PCN-NULLGIS-001",
    "unchecked HNO HNS": "G2-RCL-VALID-HNS-001",
    "unchecked HNO UNIT_PRETYPE UNIT_VALUE": "G2-RCL-VALID-NOSSAP-001",
    "unchecked PC": "G2-SSAP-PC-NULLGIS-001",
    "unchecked PCN": "G2-SSAP-PCN-NULLGIS-001",
    "invalid HNO": "G2-FALL-NONINT-HNO-001 G2-FALL-PARITY-001 G2-FALL-RCL-ONLY-RD-001"
    " G2-FALL-RCL-ONLY-RD-002 G2-NF-INCOVERAGE-001 TEMP-RCL-EXPIRED-001 TEMP-RCL-VALIDFLAG-001"
    " TEMP-SSAP-FUTURE-EFF-001",
    "invalid RD": "G2-NF-NOSTREET-001",
    "invalid STS": "G2-RCL-INVALID-STS-001",
    "invalid PRD": "G2-SSAP-INVALID-PRD-001",
    "invalid A3": "G2-SSAP-INVALID-A3-001 G2-FALL-INVALID-A3-001 G2-RECURSE-INVALID-A3-001",
    "redirect": "G2-RECURSE-FALSE-OOC-001 G2-REDIRECT-OOC-A2-001 G2-REDIRECT-OOC-COUNTRY-001"
    " G2-SSAP-INVALID-A2-001 G2-SSAP-INVALID-COUNTRY-001",
    "notFound": "G2-RECURSE-FG-OOC-COUNTRY-001",
    "loop": "G2-RECURSE-LOOP-OOC-001",
    "serviceNotImplemented": "G0-URN-UNSUPPORTED-001",
    "badRequest": "PROTO-REQ-BADXML-001 PROTO-REQ-NOSERVICE-001",
    "forbidden": "PROTO-REQ-NOVALIDATE-001",
    "listServicesResponse": "LOST-LISTSVC-001",
    "listServicesByLocationResponse": "LOST-LSBL-CIV-001 LOST-LSBL-GEO-001",
}
# For these cases, our result differs on purpose.
DIFFERENT = {
    "invalid A1": "G1-STRUCT-EMPTY-A1-001 G1-STRUCT-MISSING-A1-001",
    "invalid country": "G1-STRUCT-EMPTY-COUNTRY-001",
    "invalid HNO": "G1-STRUCT-EMPTY-HNO-001 G1-STRUCT-MISSING-HNO-001",
    "invalid A2": "G1-STRUCT-MISSING-A2-001",
    "invalid A1 A2 country": "G1-STRUCT-MISSING-ALL-001",
    "invalid RD": "G1-STRUCT-MISSING-RD-001",
    "valid": "G2-RCL-VALID-UNITAMB-001",
    "invalid STP": "PROTO-REQ-BADNS-001",
    "redirect": "PROTO-REQ-ASOF-FUTURE-001",
}
CASES = {
    name: result
    for table in (AS_DESCRIBED, DIFFERENT)
    for result, names in table.items()
    for name in names.split()
}
HERE = (-100.8, 46.8)


def north_dakota(folder):
    county = County(folder, "Burleigh County", "ND", to_degrees=lambda shape: shape)
    county.boundary("Central Dakota", shapely.box(-102, 46, -100, 48), Expire="2198-12-31")
    town = {"Inc_Muni": "Bismarck", "Post_Comm": "Bismarck", "Post_Code": "58501"}
    county.address(1661, "Capitol", HERE, "Way", **town).address(
        3702, "Monreo", HERE, "Drive", **town
    )
    county.address(3806, "Prairie Pines", HERE, "Loop")
    county.address(2404, "Frisco", HERE, "Way", **town, Effective="2190-01-01").address(
        2, "Frisco", HERE, "Way", **town
    )
    county.address(1, "Main", (-101, 46.8), County="Morton County", Inc_Muni="Mandan")
    for number in (3420, 3540):
        for unit in (11, 12):
            county.address(number, "19th", HERE, St_PreDir="North", Unit=f"Unit {unit}", **town)

    def road(
        name, kind, numbers, place=("Burleigh County", "Bismarck", "Bismarck", "58503"), **fields
    ):
        names = ("County", "IncMuni", "PostComm", "PostCode")
        sides = {
            f"{field}_{side}": text
            for side in "LR"
            for field, text in zip(names, place, strict=False)
        }
        county.road(name, [HERE, (-100.8, 46.81)], right=numbers, kind=kind, **sides | fields)

    road("State", "Street", (3401, 3435))
    road("83", None, (4300, 6799), St_PreTyp="Highway", St_PosDir="Northeast")
    road("Brandon", "Circle", (101, 199), Parity_R="E")
    road("Knudsen", "Avenue", (4001, 4099))
    road("43rd", "Avenue", (3601, 3699), ("Burleigh County", "Bismarck"), St_PosDir="Northeast")
    road("57th", "Avenue", (1501, 1599), St_PosDir="Northwest", Expire="2020-01-01")
    road("57th", "Avenue", (1601, 1699), St_PosDir="Northwest")
    road("3RD", "Avenue", (201, 299), ("Mercer County", "Beulah"), St_PosDir="Northwest")
    road("6TH", "Avenue", (801, 899), ("McLean County", "Washburn"), Valid_R="N")
    return county.write()


@pytest.fixture(scope="module")
def lvf(tmp_path_factory):
    """A function that sends the named case to an LVF, whose parent has Cass County."""
    folder = tmp_path_factory.mktemp("lvf")
    cass = County(folder / "cass", "Cass County", "ND").halves()
    cass.address(
        1522,
        "8th",
        (500, 500),
        St_PosDir="North",
        Inc_Muni="Fargo",
        Post_Comm="Fargo",
        Post_Code="58102",
    )
    with Server(folder / "parent", cass.write(), "--name", "parent.example") as parent:
        config = f'[tree.parent]\nname = "parent.example"\nurl = "{parent.url}"\n'
        config += '[validation]\nrequired = ["country", "A1", "A2"]'
        arguments = north_dakota(folder / "data"), "--role", "lvf", "--name", "child.lvf.ndaco.org"
        with Server(folder / "child", *arguments, config=config) as child:
            yield lambda name: child.post(shared(f"clients/lvf-service/{name}.xml").read_bytes())


def test_every_case_is_listed():
    assert {path.stem for path in shared("clients/lvf-service").glob("*.xml")} == CASES.keys()


def summarize(reply):
    """Describe a reply in the words of the tables above."""
    if not reply.mappings:
        return reply.error or reply.kind
    if reply.invalid:
        return " ".join(["invalid", *sorted(reply.invalid)])
    if reply.unchecked:
        return " ".join(["unchecked", *sorted(reply.unchecked)])
    return "valid"


@pytest.mark.parametrize("name", CASES)
def test_case(lvf, name):
    assert summarize(lvf(name)) == CASES[name]


def test_complete_locations(lvf):
    assert (
        lvf("EXT-RLI-COMPLETE-001").complete.items() >= {"UNIT_VALUE": "11", "PC": "58501"}.items()
    )
    assert lvf("EXT-RLI-NOSSAP-001").complete.items() >= {"PCN": "Bismarck", "PC": "58503"}.items()
    assert lvf("G2-SSAP-COMPLETE-LOC-001").complete is None  # it did not ask
