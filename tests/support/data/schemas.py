"""The demo county in each standard's own layer and field names, copied from its tables.

A demo field is renamed, or dropped where the standard has nothing like it.
"""

from tests.support.data.formats import demo_layers

POINTS, ROADS = "SiteStructureAddressPoint", "RoadCenterLine"
PSAP, POLICE, FIRE, EMS = (f"{name}Polygon" for name in ("Psap", "Police", "Fire", "Ems"))
PROVISIONING = "ProvisioningPolygon"
AGENCIES = (PSAP, POLICE, FIRE, EMS)
STREET = ("St_PreDir", "St_PreTyp", "St_Name", "St_PosTyp")


def renamed(features, names, keep_others=True, **constants):
    """Rename fields by `names`, and add `constants` to every feature."""
    result = []
    for fields, shape in features:
        kept = {name: value for name, value in fields.items() if keep_others or name in names}
        new_fields = {names.get(name, name): value for name, value in kept.items()}
        result.append((constants | new_fields, shape))
    return result


def sided(left="L", right="R", **patterns):
    """Return new names for both sides: `State="A1_{}"` maps State_L to A1_L and State_R to A1_R."""
    names = {}
    for old, pattern in patterns.items():
        names[f"{old}_L"] = pattern.format(left)
        names[f"{old}_R"] = pattern.format(right)
    return names


def whole_street(fields):
    return " ".join(fields[name] for name in STREET if fields.get(name))


def with_whole_street(features, name):
    return [(fields | {name: whole_street(fields)}, shape) for fields, shape in features]


def nena_1(demo):
    ids = {POINTS: "Site_NGUID", ROADS: "RCL_NGUID", PROVISIONING: "PB_NGUID"}
    names = {POINTS: "SiteStructureAddressPoints", ROADS: "RoadCenterlines", PSAP: "PSAPBoundary"}
    names |= {POLICE: "LawEnforcementBoundary", FIRE: "FireBoundary"}
    names |= {EMS: "EmergencyMedicalServicesBoundary", PROVISIONING: "ProvisioningBoundary"}
    for layer in AGENCIES:
        for fields, _ in demo[layer]:
            fields["ServiceURN"] = fields["ServiceURN"].replace("emergency", "nena")
    return {names[n]: renamed(demo[n], {"NGUID": ids.get(n, "ES_NGUID")}) for n in demo}


def nena_3(demo):
    for fields, _ in demo[POINTS]:
        if "Unit" in fields:
            fields["UnitPreTyp"], fields["UnitValue"] = fields.pop("Unit").split()
    places = {"State": "A1", "County": "A2", "Inc_Muni": "A3", "LandmkName": "Site"}
    sides = sided(State="A1_{}", County="A2_{}", IncMuni="A3_{}")
    return demo | {POINTS: renamed(demo[POINTS], places), ROADS: renamed(demo[ROADS], sides)}


def missouri(demo):
    for layer in (POINTS, ROADS):
        demo[layer] = with_whole_street(demo[layer], "FullStNm")
    names = {"SiteStructureAddressPoints": "Site Structure Address Points"}
    names |= {"RoadCenterlines": "Road Centerlines", "PSAPBoundary": "PSAP Boundary"}
    names |= {"LawEnforcementBoundary": "Law Enforcement Boundary", "FireBoundary": "Fire Boundary"}
    names |= {"EmergencyMedicalServicesBoundary": "Emergency Medical Services Boundary"}
    return {names.get(name, "Provisioning Boundary"): f for name, f in nena_1(demo).items()}


def oklahoma(demo, steward="DiscrepAgID", outline="PROVISIONING_BOUNDARY", **earlier):
    """`steward` names a field and `outline` a layer. `earlier` has further fields to rename."""
    common = {"DiscrpAgID": steward, "DateUpdate": "RevDate", "St_PreDir": "PreDir"}
    common |= {"St_PreTyp": "PreType", "St_Name": "Street", "St_PosTyp": "StreetType"}
    points = {"NGUID": "NGUID_ADD", "Add_Number": "Address", "AddNum_Suf": "AddSuf"}
    points |= {"Inc_Muni": "City", "Post_Comm": "PostComm", "Post_Code": "Zipcode"}
    roads = sided(
        FromAddr="Add_{}_From", ToAddr="Add_{}_To", IncMuni="City_{}", PostCode="Zipcode_{}"
    )
    layers = {
        "ADDRESS_POINT": renamed(demo[POINTS], common | points | {"Unit": "BldgUnit"} | earlier),
        "ROAD_CENTERLINE": renamed(demo[ROADS], common | roads | {"NGUID": "NGUID_RDCL"}),
        outline: renamed(demo[PROVISIONING], common),
    }
    for layer, word in zip(AGENCIES, ("PSAP", "LAW", "FIRE", "EMS"), strict=True):
        own = {"NGUID": f"NGUID_{word}", "DsplayName": "Agency"}
        name = "PSAP_BOUNDARY" if layer == PSAP else f"ESB_{word}_BOUNDARY"
        layers[name] = renamed(demo[layer], common | own | earlier)
    return layers


def oregon(demo):
    points = with_whole_street(demo[POINTS], "STREET_NAME_FULL")
    points = [
        (f | {"ADDRESS_ID": str(n), "STAGE": "Current"}, p) for n, (f, p) in enumerate(points)
    ]
    return {"Address Points": points} | {layer: demo[layer] for layer in AGENCIES}


def nena_02_010(demo):
    street = {"St_PreDir": "Prefix Directional", "St_PreTyp": "Street Name Pre Type"}
    street |= {"St_Name": "Street Name", "St_PosTyp": "Street Suffix"}
    points = {"NGUID": "Site ID", "Add_Number": "House Number", "AddNum_Suf": "House Number Suffix"}
    points |= {"Post_Comm": "Postal Community Name", "Inc_Muni": "MSAG Community Name"}
    points |= {"Post_Code": "Postal Code/Zip Code", "LandmkName": "Landmark"}
    roads = {"NGUID": "Segment ID"} | sided(
        left="Left",
        right="Right",
        FromAddr="Low Address {}",
        ToAddr="High Address {}",
        County="County Name {}",
        State="State/Province {}",
        PostComm="Postal Community Name {}",
        IncMuni="MSAG Community Name {}",
        PostCode="Postal Code/Zip Code {}",
    )
    zone_ids = {"ESN": "1", "Community ID": "1"}
    zones = renamed(demo[PSAP], {"DsplayName": "PSAP ID"}, keep_others=False, **zone_ids)
    return {
        "Site/Structure Location": renamed(demo[POINTS], street | points, keep_others=False),
        "Centerline": renamed(demo[ROADS], street | roads, keep_others=False),
        "Emergency Service Zone Boundary": zones,
    } | {layer: demo[layer] for layer in (POLICE, FIRE, EMS)}


def _abbreviated(name):
    words = {"North": "N", "South": "S", "Street": "St", "Avenue": "Ave", "Road": "Rd"}
    words |= {"County": "Co", "Highway": "Hwy", "Drive": "Dr", "Lane": "Ln"}
    short = " ".join(words.get(word, word) for word in name.split())
    return short.replace("Co Line", "County Line")


def tiger(demo):
    names = sided(FromAddr="{}FROMHN", ToAddr="{}TOHN", Parity="PARITY{}", PostCode="ZIP{}")
    roads = [
        (
            {new: str(fields[old]) for old, new in names.items()}
            | {"TLID": number, "FULLNAME": _abbreviated(whole_street(fields))},
            line,
        )
        for number, (fields, line) in enumerate(demo[ROADS])
    ]
    return {"tl_2026_31999_addrfeat": roads} | {layer: demo[layer] for layer in AGENCIES}


def nad(demo):
    kept = ("Add_Number", "AddNum_Suf", "St_PreDir", "St_PreTyp", "St_Name", "St_PosTyp", "Unit")
    names = {name: name for name in (*kept, "County", "Inc_Muni", "State")}
    names |= {"Post_City": "Post_Comm", "Zip_Code": "Post_Code", "UUID": "NGUID"}
    points = [
        ({new: fields.get(old) for new, old in names.items()}, point)
        for fields, point in demo[POINTS]
    ]
    return {"NAD_r21": points} | {layer: demo[layer] for layer in AGENCIES}


def openaddresses(demo):
    names = {"Unit": "UNIT", "Inc_Muni": "CITY", "County": "DISTRICT", "State": "REGION"}
    points = [
        (
            {"LON": point.x, "LAT": point.y}
            | {"NUMBER": f"{fields['Add_Number']} {fields.get('AddNum_Suf', '')}".strip()}
            | {
                "STREET": _abbreviated(whole_street(fields)).upper(),
                "POSTCODE": fields["Post_Code"],
            }
            | {new: fields.get(old) for old, new in names.items()},
            point,
        )
        for fields, point in demo[POINTS]
    ]
    return {"alder": points} | {layer: demo[layer] for layer in AGENCIES}


# For each built-in profile, the function that puts the demo county in its schema.
STANDARDS = {
    "nena-006.1.1": nena_1,
    "nena-006.2": lambda demo: demo,
    "nena-006.3": nena_3,
    "missouri": missouri,
    "oklahoma-2.1": oklahoma,
    # This schema has no field for the steward.
    "oklahoma-earlier": lambda demo: oklahoma(
        demo, "RevEditor", "AUTHORITATIVE_BOUNDARY", LandmkName="EntityName", Agency_ID="AgencyID"
    ),
    "oklahoma-template": lambda demo: oklahoma(demo, "DiscrpAgID", "DISCREPANCYAGENCY_BOUNDARY"),
    "oregon": oregon,
    "nena-02-010": nena_02_010,
    "tiger": tiger,
    "nad": nad,
    "openaddresses": openaddresses,
}


def demo_in(standard):
    return STANDARDS[standard](demo_layers())
