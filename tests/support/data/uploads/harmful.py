"""Mistakes that must not go live unseen. Each changes a `Dataset` in place, by a random amount."""

import math

import shapely

from tests.support.county import LAYERS
from tests.support.data.schemas import POINTS
from tests.support.data.uploads.ordinary import area_of, days_ahead, hand_over, moved, neighbours


def _share_of(rng, features, least, most=1.0):
    """Choose a share of the features. Small shares are as likely as large, on a log scale."""
    share = math.exp(rng.uniform(math.log(least), math.log(most)))
    return rng.sample(features, math.ceil(share * len(features)))


def _zones_of_an_agency(county, rng, service=None):
    uri = rng.choice(sorted({zone.uri for zone in county.zones(service)}))
    return [zone for zone in county.zones(service) if zone.uri == uri]


def _service_with_several_agencies(county, rng):
    return rng.choice([each for each in LAYERS if len({z.uri for z in county.zones(each)}) > 1])


def _small_agency_features(county, rng, features):
    """The features of one of the three smallest agencies that have at least eight."""
    uris = sorted({zone.uri for zone in county.zones()})
    of_each = [county.within(area_of(county, uri), features) for uri in uris]
    return rng.choice(sorted((each for each in of_each if len(each) >= 8), key=len)[:3])


def _with_typo(rng, text, first=0):
    at = rng.choice([at for at in range(first, len(text)) if text[at].isalnum()])
    return text[:at] + text[at] + text[at:]


def swapped_uris(county, rng):
    zones = county.zones(_service_with_several_agencies(county, rng))
    first, second = rng.sample(sorted({zone.uri for zone in zones}), 2)
    for zone in zones:
        zone.fields["ServiceURI"] = {first: second, second: first}.get(zone.uri, zone.uri)


def typo_in_uri(county, rng):
    zones = _zones_of_an_agency(county, rng)
    uri = _with_typo(rng, zones[0].uri, first=len("sip:"))
    for zone in rng.choice([zones, [rng.choice(zones)]]):
        zone.fields["ServiceURI"] = uri


def emptied_uri(county, rng):
    zones = _zones_of_an_agency(county, rng)
    for zone in rng.choice([zones, [rng.choice(zones)]]):
        zone.fields["ServiceURI"] = None


def deleted_agency(county, rng):
    county.remove(_zones_of_an_agency(county, rng))


def deleted_agency_with_hole_filled(county, rng):
    service = _service_with_several_agencies(county, rng)
    zones = _zones_of_an_agency(county, rng, service)
    county.remove(zones)
    for zone in zones:
        taker = min(county.zones(service), key=lambda other: other.shape.distance(zone.shape))
        taker.shape |= zone.shape


def agency_loses_half_or_more(county, rng):
    while True:
        service = _service_with_several_agencies(county, rng)
        zones = _zones_of_an_agency(county, rng, service)
        if takers := neighbours(county, service, zones[0]):
            break
    area, share = area_of(county, zones[0].uri), rng.uniform(0.5, 0.9)
    west, south, east, north = area.bounds
    for step in range(1, 51):
        taken = shapely.box(west, south, west + (east - west) * step / 50, north)
        if (area & taken).area >= share * area.area:
            break
    for zone in zones:
        hand_over(county, taken, zone, takers[0])


def hole_in_a_service(county, rng):
    hole = rng.choice(county.points).shape.buffer(rng.uniform(20, 400))
    zones = county.zones(rng.choice(list(LAYERS)))
    for zone in zones:
        zone.shape -= hole
    county.remove([zone for zone in zones if zone.shape.is_empty])


def _shift(rng, features):
    metres, angle = rng.uniform(30, 300), rng.uniform(0, math.tau)
    for feature in features:
        feature.shape = moved(feature.shape, metres, angle)


def shifted_points(county, rng):
    _shift(rng, county.points)


def shifted_roads(county, rng):
    _shift(rng, county.roads)


def shifted_boundaries(county, rng):
    _shift(rng, county.zones(rng.choice([None, *LAYERS])))


def shifted_layers(county, rng):
    _shift(rng, county.points + county.roads + county.zones())


def swapped_sides(county, rng):
    is_line_reversed = rng.random() < 0.5
    for road in _share_of(rng, county.roads, 0.2):
        fields = road.fields
        if is_line_reversed:
            road.shape = road.shape.reverse()
        else:
            for name in ("FromAddr", "ToAddr"):
                fields[f"{name}_L"], fields[f"{name}_R"] = fields[f"{name}_R"], fields[f"{name}_L"]


def points_on_the_wrong_rows(county, rng):
    points = _share_of(rng, county.points, 0.2)
    shapes = [point.shape for point in points]
    for point, shape in zip(points, shapes[1:] + shapes[:1], strict=True):
        point.shape = shape


def lost_points(county, rng):
    county.remove(_share_of(rng, county.points, 0.03))


def lost_roads(county, rng):
    county.remove(_share_of(rng, county.roads, 0.04))


def small_agency_loses_points(county, rng):
    county.remove(_share_of(rng, _small_agency_features(county, rng, county.points), 0.6))


def small_agency_loses_roads(county, rng):
    roads = [road for road in county.roads if road.fields["ToAddr_L"]]
    county.remove(_share_of(rng, _small_agency_features(county, rng, roads), 0.6))


def blanked_field(county, rng):
    field = rng.choice(["State", "County", "Inc_Muni", "Post_Code", "St_Name"])
    for feature in _share_of(rng, rng.choice([county.points, county.roads]), 0.3):
        if field == "St_Name":
            feature.fields[field] = None
        else:
            feature.set_place(field, None)


def garbled_field(county, rng):
    """The same mistake is in every row, as when a field is calculated or joined wrongly."""
    field = rng.choice(["State", "County", "Inc_Muni", "Post_Code", "St_Name"])
    garble = {"State": lambda _: "Montanna", "Post_Code": lambda code: code[1:] + "0"}.get(
        field, lambda text: text[:-1] + "xq"
    )
    names = {field, *(f"{field.replace('_', '')}_{side}" for side in "LR")}
    for feature in rng.choice([county.points, county.roads, county.points + county.roads]):
        for name in names:
            if feature.fields.get(name) not in (None, "Unincorporated"):
                feature.fields[name] = garble(feature.fields[name])


def _plan_successor(county, rng, days_late, **changes):
    """Replace a zone on some future day, among many other dates that change nothing."""

    def replace(service, zone, day, days_late=0, **changes):
        successor = zone.copy(NGUID=f"next-{rng.random()}", Effective=days_ahead(day + days_late))
        successor.fields |= changes
        zone.fields["Expire"] = days_ahead(day)
        county.features[LAYERS[service]].append(successor)

    zones = [(service, zone) for service in LAYERS for zone in county.zones(service)]
    (service, zone), *others = rng.sample(zones, min(len(zones), 12))
    changes = {name: change(zone) for name, change in changes.items()}
    replace(service, zone, rng.randint(30, 900), days_late, **changes)
    for service, zone in others:
        replace(service, zone, rng.randint(30, 900))


def agency_lapses(county, rng):
    _plan_successor(county, rng, days_late=rng.randint(1, 60))


def successor_with_wrong_uri(county, rng):
    _plan_successor(county, rng, 0, ServiceURI=lambda zone: _with_typo(rng, zone.uri, len("sip:")))


def points_expire_one_by_one(county, rng):
    for point in _share_of(rng, county.points, 0.03):
        point.fields["Expire"] = days_ahead(rng.randint(10, 3000))


def twins_in_another_source(county, rng):
    """Another steward's file has copies of some addresses, at the positions of others."""
    other = county.other_sources["twins"] = county.empty_copy()
    for point in _share_of(rng, county.points, 0.03, 0.5):
        other.add(POINTS, rng.choice(county.points).shape, **point.fields)


HARMFUL = (
    swapped_uris,
    typo_in_uri,
    emptied_uri,
    deleted_agency,
    deleted_agency_with_hole_filled,
    agency_loses_half_or_more,
    hole_in_a_service,
    shifted_points,
    shifted_roads,
    shifted_boundaries,
    shifted_layers,
    swapped_sides,
    points_on_the_wrong_rows,
    lost_points,
    lost_roads,
    small_agency_loses_points,
    small_agency_loses_roads,
    blanked_field,
    garbled_field,
    agency_lapses,
    successor_with_wrong_uri,
    points_expire_one_by_one,
    twins_in_another_source,
)
