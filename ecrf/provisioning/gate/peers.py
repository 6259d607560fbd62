"""The rules about the peers' coverage layer, by which calls are referred to other servers.

A peer is judged as an agency is. Its URL stands for the agency's URI.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.layers import REGION_FIELDS
from ecrf.model.services import SOS
from ecrf.provisioning.gate.agency_boundaries import agencies_in_force, area_of
from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, describe_share
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.arrays import degrees_reaching
from ecrf.quality.diff.output import describe_area
from ecrf.responder.regions import name_keys
from ecrf.routing.router import Router


@dataclass
class _Peer:
    """What the coverage layer says about one peer, at one time."""

    urls: set[str] = field(default_factory=set)
    outlines: list[Geometry] = field(default_factory=list)
    # The places whose addresses it gets. Each is given as it is written, under its lookup keys.
    places: dict[tuple[tuple[str, str], ...], str] = field(default_factory=dict)

    @property
    def area(self) -> Geometry:
        return shapely.union_all(self.outlines)


def _peers_in_force(router: Router, at: float) -> dict[str, _Peer]:
    """Return each peer by its name in lower case, since it is a DNS name."""
    compiled = router.snapshot.boundaries
    peers: dict[str, _Peer] = defaultdict(_Peer)
    for row, outline in zip(compiled.coverage, compiled.covered, strict=True):
        effective, expires = row["in_force"]
        if not effective <= at < expires:
            continue
        peer = peers[row["peer"].lower()]
        peer.outlines.append(outline)
        if row.get("url"):
            peer.urls.add(row["url"])
        if keys := name_keys(row):
            written = ", ".join(row[name] for name in reversed(REGION_FIELDS) if row.get(name))
            peer.places[tuple(keys.items())] = written
    return dict(peers)


def judge_peers(comparison: Comparison, settings: GateSettings, at: float) -> Iterator[Harm]:
    new_peers = _peers_in_force(comparison.new, at)
    for host, old in _peers_in_force(comparison.old, at).items():
        new = new_peers.get(host)
        if new == old:
            continue
        name, size = f"the peer {host}", describe_area(square_metres(old.area))
        if new is None:
            yield Harm(Rule.AGENCY_REMOVED, name, f"it removes {name}, which served {size}")
            continue
        if old.urls and new.urls != old.urls:
            before, after = (" ".join(sorted(peer.urls)) or "none" for peer in (old, new))
            reason = f"it changes the URL of {name} from {before} to {after}, for {size}"
            yield Harm(Rule.URI_CHANGED, name, reason)
        if lost_places := [text for keys, text in old.places.items() if keys not in new.places]:
            reason = f"it stops referring the addresses of {lost_places[0]} to {name}"
            if len(lost_places) > 1:
                reason += f", and those of {len(lost_places) - 1:,} more of its places"
            yield Harm(Rule.ADDRESSES_UNROUTED, name, reason)

        lost = _without_thin_strips(old.area.difference(new.area), settings.edge_tolerance_m)
        if not lost.is_empty:
            yield from _judge_unreferred_ground(comparison, settings, at, name, lost)
            accepted = _peers_in_force(comparison.accepted, at).get(host, old)
            yield from _judge_area_lost(settings, name, accepted, new, is_one_step=accepted == old)


def _without_thin_strips(area: Geometry, metres: float) -> Geometry:
    """Drop what an edge leaves behind when it moves by less than `metres`."""
    if area.is_empty:
        return area
    degrees = degrees_reaching(metres / 2, area.bounds[3])
    return area.buffer(-degrees, join_style="mitre").buffer(degrees, join_style="mitre")


def _judge_unreferred_ground(
    comparison: Comparison, settings: GateSettings, at: float, name: str, lost: Geometry
) -> Iterator[Harm]:
    """Ground that leaves a peer must go to another peer, or to one of our own PSAPs."""
    served = [peer.area for peer in _peers_in_force(comparison.new, at).values()]
    served += map(area_of, agencies_in_force(comparison.new, SOS, at).values())
    unserved = lost.difference(
        shapely.union_all([each for each in served if each.intersects(lost)])
    )
    unserved_m2 = square_metres(_without_thin_strips(unserved, settings.edge_tolerance_m))
    if unserved_m2 > settings.most_unrouted_m2:
        reason = (
            f"it leaves {describe_area(unserved_m2)} of the area of {name} with no server"
            f" (the limit is {describe_area(settings.most_unrouted_m2)})"
        )
        yield Harm(Rule.GROUND_UNROUTED, name, reason)


def _judge_area_lost(
    settings: GateSettings, name: str, accepted: _Peer, new: _Peer, *, is_one_step: bool
) -> Iterator[Harm]:
    lost_m2 = square_metres(accepted.area.difference(new.area))
    total_m2, limit = square_metres(accepted.area), settings.agency_area_limit
    if min(lost_m2, total_m2) > limit * total_m2:
        amounts = f"{describe_area(lost_m2)} of {describe_area(total_m2)}"
        share = describe_share(lost_m2, total_m2, f"the area of {name}", limit, amounts)
        note = "" if is_one_step else SINCE_ACCEPTED
        yield Harm(Rule.AGENCY_AREA, name, f"it takes away {share}{note}")
