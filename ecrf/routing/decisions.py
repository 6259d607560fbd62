"""From the boundaries that cover a place to those that answer for it."""

from bisect import bisect_right
from dataclasses import dataclass

from ecrf.lost.messages import Notice
from ecrf.model.services import is_speciality, is_within, parent_of
from ecrf.snapshot.boundaries import Boundary, Cover, ServiceLayer

DEGRADED, OVERLAP, GAP = "degradedMatch", "boundaryOverlap", "boundaryGap"


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    service: str  # what was asked for, or the nearest parent of it that is offered here
    stack: Cover  # the winner, each boundary that it lies inside, and then any specialities
    boundaries: tuple[Boundary, ...]  # those of the stack that can be returned, each agency once
    agencies: tuple[object, ...]  # equal for two places with the same answer, specialities aside
    warnings: tuple[Notice, ...]


class Decider:
    """Decisions for one layer. They change only when a boundary takes effect or expires."""

    def __init__(self, name: str, layer: ServiceLayer) -> None:
        self.name = name
        self.layer = layer
        self._decisions: dict[tuple[Cover, str, int], Decision | None] = {}
        self.offered = {
            ".".join(labels[: depth + 1])
            for labels in (service.split(".") for service in layer.services)
            for depth in range(len(labels))
        }

    def period(self, at: float) -> int:
        return bisect_right(self.layer.changes, at)

    def next_change(self, at: float) -> float:
        return self.layer.changes[self.period(at)]

    def decide(self, cover: Cover, service: str, at: float) -> Decision | None:
        """None where no boundary counts. `service` must be one of those offered."""
        key = cover, service, self.period(at)
        if key not in self._decisions:
            self._decisions[key] = self._decide(cover, service, at)
        return self._decisions[key]

    def _decide(self, cover: Cover, service: str, at: float) -> Decision | None:
        layer, boundaries = self.layer, self.layer.boundaries
        current = [row for row in cover if boundaries[row].counts_at(at)]
        rows = [row for row in current if is_within(boundaries[row].service, service)]
        # A helicopter is no answer to a call for an ambulance, so it only follows one (rule 1).
        special = [
            row for row in rows if "." not in service and is_speciality(boundaries[row].service)
        ]
        rows = [row for row in rows if row not in special]
        if not rows:
            return self._decide(cover, parent_of(service) or "", at) if "." in service else None

        # The zones of a subservice may cut across the service's own. That is no fault, and the one
        # that was asked for wins.
        exact = [row for row in rows if boundaries[row].service == service]
        rows = [
            row
            for row in rows
            if row in exact or not any(_ordered(row, own) in layer.overlaps for own in exact)
        ]
        stack = rows[:1]
        for row in rows[1:]:
            if (stack[-1], row) in layer.inside:
                stack.append(row)

        returned: dict[object, Boundary] = {}
        for row in stack:
            returned.setdefault(boundaries[row].agency, boundaries[row])
        warnings = [
            Notice(OVERLAP, f"{boundaries[row].display_name} also covers this location")
            for row in rows
            if boundaries[row].agency not in returned
            and any(_ordered(row, kept) in layer.overlaps for kept in stack)
        ]
        warnings += [
            Notice(
                DEGRADED, f"feature {b.feature_id} of {b.layer} covers this but has no usable URI"
            )
            for b in returned.values()
            if not b.uris
        ]
        agencies = tuple(returned)
        for row in special if any(boundary.uris for boundary in returned.values()) else ():
            returned.setdefault(boundaries[row].agency, boundaries[row])
        usable = tuple(boundary for boundary in returned.values() if boundary.uris)
        return Decision(service, (*stack, *special), usable, agencies, tuple(warnings))


def _ordered(one: int, other: int) -> tuple[int, int]:
    return (one, other) if one < other else (other, one)
