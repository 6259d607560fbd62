"""The edits that a county makes in an ordinary month. Each changes a `Dataset` in place."""

import math
from datetime import UTC, datetime, timedelta

import shapely
from shapely import affinity
from shapely.ops import substring

from tests.support.data.schemas import POINTS


def days_ahead(days):
    return (datetime.now(UTC) + timedelta(days=days)).strftime("%Y-%m-%dT00:00:00Z")


def some(rng, features, most_share):
    """Choose from one of the features up to a share of them."""
    return rng.sample(features, rng.randint(1, max(1, int(most_share * len(features)))))


def moved(shape, metres, angle):
    return affinity.translate(shape, metres * math.cos(angle), metres * math.sin(angle))


def area_of(county, uri):
    return shapely.union_all([zone.shape for zone in county.zones() if zone.uri == uri])


def hand_over(county, area, giver, taker):
    """Move the part of one zone that lies in an area to another zone."""
    part = giver.shape & area
    giver.shape, taker.shape = giver.shape - area, taker.shape | part
    if giver.shape.is_empty:
        county.remove([giver])


def neighbours(county, service, zone):
    """The zones of other agencies that share a border with a zone, and do not lie on it."""
    return [
        other
        for other in county.zones(service)
        if other.uri != zone.uri
        and other.shape.intersects(zone.shape)
        and (other.shape & zone.shape).area < 0.01 * min(other.shape.area, zone.shape.area)
        and (other.shape.boundary & zone.shape.boundary).length > 100
    ]


def new_houses(county, rng, dates=lambda: {}):
    taken = {(point.street, point.fields["Add_Number"]) for point in county.points}
    for neighbour in some(rng, county.points, 0.03):
        number = neighbour.fields["Add_Number"] + 2
        if (neighbour.street, number) not in taken:
            taken.add((neighbour.street, number))
            fields = neighbour.fields | {"Add_Number": number, "Unit": None} | dates()
            fields["NGUID"] = f"house-{rng.random()}"
            county.add(POINTS, moved(neighbour.shape, 20, rng.uniform(0, math.tau)), **fields)


def planned_houses(county, rng):
    new_houses(county, rng, lambda: {"Effective": days_ahead(rng.randint(5, 700))})


def new_subdivision(county, rng):
    beside = rng.choice(county.points)
    x, y = beside.shape.x, beside.shape.y
    town, code = beside.fields["Inc_Muni"], beside.fields["Post_Code"]
    for number, name in enumerate(("Heron", "Plover", "Curlew", "Avocet")[: rng.randint(1, 4)]):
        north = y + 60 * (number + 1)
        county.road(f"{name} Nest", [(x, north), (x + 200, north)], (1, 39), (2, 40), "Court")
        county.roads[-1].set_place("Inc_Muni", town or "Unincorporated")
        county.roads[-1].set_place("Post_Code", code)
        for house in range(1, rng.randint(6, 40)):
            position = x + 5 * house, north + (18 if house % 2 else -18)
            county.address(house, f"{name} Nest", position, "Court", Inc_Muni=town, Post_Code=code)


def renamed_streets(county, rng):
    streets = sorted({point.street for point in county.points}, key=str)
    for number, street in enumerate(rng.sample(streets, rng.randint(1, 6))):
        name = ("Veterans", "Liberty", "Pioneer", "Harvest", "Unity", "Founders")[number]
        for feature in county.points + county.roads:
            if feature.street == street:
                feature.fields["St_Name"] = f"{name} Memorial"


def demolitions(county, rng):
    county.remove(some(rng, county.points, 0.005))


def _address_in(town, point):
    return town, point.street, point.fields["Add_Number"]


def small_annexation(county, rng):
    """A town's agency takes up to 1.5% of the addresses, and a tenth of what its neighbour has.

    It never gives the town an address twice, which would take the route from both houses.
    """
    addresses = {_address_in(point.fields["Inc_Muni"], point) for point in county.points}
    for _ in range(5000):
        service = rng.choice(["sos", "police", "fire"])
        taker = rng.choice(county.zones(service))
        towns = {point.fields["Inc_Muni"] for point in county.within(taker.shape, county.points)}
        towns -= {None, "Unincorporated"}
        if not towns or not (givers := neighbours(county, service, taker)):
            continue
        giver = rng.choice(givers)
        border = giver.shape.boundary & taker.shape.boundary
        corner = rng.choice(shapely.get_coordinates(border).tolist())
        area = shapely.Point(corner).buffer(rng.uniform(100, 500), cap_style="square") & giver.shape
        annexed, its_area = county.within(area, county.points), area_of(county, giver.uri)
        most = min(0.015 * len(county.points), len(county.within(its_area, county.points)) / 10)
        is_in_a_town = any(p.fields["Inc_Muni"] not in (None, "Unincorporated") for p in annexed)
        if not 0 < len(annexed) <= most or area.area >= its_area.area / 10 or is_in_a_town:
            continue
        town, roads = min(towns), county.within(area, county.roads)
        # A point with no town takes that of its road.
        streets = {road.street for road in roads}
        along = [p for p in county.points if p.street in streets and not p.fields["Inc_Muni"]]
        if not any(_address_in(town, point) in addresses for point in annexed + along):
            hand_over(county, area, giver, taker)
            for feature in annexed + roads:
                feature.set_place("Inc_Muni", town)
            return
    raise AssertionError("the county has no place for an annexation")


def new_display_name(county, rng):
    uri = rng.choice(county.zones()).uri
    for zone in county.zones():
        if zone.uri == uri:
            zone.fields["DsplayName"] += " Communications"


def split_segments(county, rng):
    for road in some(rng, county.roads, 0.05):
        first, second = road.copy(), road.copy(NGUID=f"split-{rng.random()}")
        ranges = {
            side: [road.fields[f"{end}Addr_{side}"] for end in ("From", "To")] for side in "LR"
        }
        if any(high - low < 8 for low, high in ranges.values()):
            continue
        share = rng.uniform(0.3, 0.7)
        for side, (low, high) in ranges.items():
            middle = low + int((high - low) * share) // 2 * 2
            first.fields[f"ToAddr_{side}"], second.fields[f"FromAddr_{side}"] = middle, middle + 2
        first.shape = substring(road.shape, 0, share, normalized=True)
        second.shape = substring(road.shape, share, 1, normalized=True)
        county.remove([road]).roads.extend([first, second])


def points_onto_rooftops(county, rng):
    for point in some(rng, county.points, 0.3):
        point.shape = moved(point.shape, rng.uniform(2, 25), rng.uniform(0, math.tau))


def new_neighbour(county, rng):
    """The next county joins as a source of its own, with the same street names as this one."""
    _, south, east, north = shapely.total_bounds([zone.shape for zone in county.zones()])
    birch = county.other_sources["birch"] = county.empty_copy("Birch County")
    for service in ("sos", "police", "fire", "ems"):
        birch.boundary(f"Birch {service}", (east + 5, south, east + 5000, north), service)
    for point in some(rng, county.points, 0.5):
        position = east + rng.uniform(200, 4800), rng.uniform(south + 200, north - 200)
        town = rng.choice(["Birchwood", "Unincorporated"])
        own = {"County": "Birch County", "Inc_Muni": town, "Post_Code": "68899"}
        birch.add(POINTS, shapely.Point(position), **point.fields | own)


def new_export(county, rng):
    """Every feature gets a new id and a new row."""
    for features in county.features.values():
        rng.shuffle(features)
        for feature in features:
            feature.fields["NGUID"] = f"{rng.getrandbits(64):x}@export.example"


def nad83_as_wgs84(county, rng):
    metres, angle = rng.uniform(0.5, 1.5), rng.uniform(0, math.tau)
    for features in county.features.values():
        for feature in features:
            feature.shape = moved(feature.shape, metres, angle)


# In the order in which they are made.
ORDINARY = (
    small_annexation,
    new_houses,
    planned_houses,
    renamed_streets,
    new_subdivision,
    demolitions,
    new_display_name,
    split_segments,
    points_onto_rooftops,
    nad83_as_wgs84,
    new_neighbour,
    new_export,
)
