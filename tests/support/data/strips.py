"""Counties whose PSAPs are strips from west to east, with a house every five metres."""

from tests.support.county import HOME, County
from tests.support.lost import civic

HOUSES = 400
WIDTH = 5 * HOUSES


def strip_county(folder, name="Alder", north=0, border=920, hosts=None, houses=HOUSES, label=""):
    """Two large PSAPs that meet at `border`, and two small ones with 4% of the houses each.

    `hosts` replaces the hosts of some PSAPs' URIs, and `label` is added to every display name.
    """
    county = County(folder, f"{name} County")
    edges = {
        "West": (0, border),
        "East": (border, 1840),
        "Town": (1840, 1920),
        "Campus": (1920, WIDTH),
    }
    for psap, (west, east) in edges.items():
        host = (hosts or {}).get(psap, psap.lower())
        uri = f"sip:sos@{host}.{name.lower()}.example"
        area = (west, north, east, north + 1000)
        county.boundary(f"{name} {psap}{label}", area, ServiceURI=uri, NGUID=f"{psap}@{name}")
    for number in range(1, houses + 1):
        county.address(number, "Main", (5 * number - 2, north + 500), NGUID=f"{number}@{name}")
    return county


def host_of_house(server, number, name="Alder"):
    """The first label of the host to which a call from this house goes, or else the LoST error."""
    address = HOME | {"A2": f"{name} County", "RD": "Main", "STS": "Street", "HNO": number}
    reply = server.find(civic(**address))
    return reply.error or reply.text("uri").partition("@")[2].partition(".")[0]
