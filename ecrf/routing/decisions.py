"""From the boundaries that cover a place to those that answer for it."""

from bisect import bisect_right
from dataclasses import dataclass

from ecrf.lost.messages import Notice
from ecrf.model.services import is_within, parent_of
from ecrf.snapshot.boundaries import Boundary, Cover, ServiceLayer

DEGRADED, OVERLAP, GAP = "degradedMatch", "boundaryOverlap", "boundaryGap"


@dataclass(frozen=True, slots=True)
class Decision:
    service: str  # what was asked for, or the nearest parent of it that is offered here
    stack: Cover  # the winner, then each boundary that it lies inside
    boundaries: tuple[Boundary, ...]  # those of the stack that can be returned, each agency once
    agencies: tuple[object, ...]  # equal for any two places with the same answer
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
        if not rows:
            return self._decide(cover, parent_of(service) or "", at) if "." in service else None

        # Air ambulance zones cut across ground ones. That is no fault, and the one asked for wins.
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
        usable = tuple(boundary for boundary in returned.values() if boundary.uris)
        return Decision(service, tuple(stack), usable, tuple(returned), tuple(warnings))


def _ordered(one: int, other: int) -> tuple[int, int]:
    return (one, other) if one < other else (other, one)
