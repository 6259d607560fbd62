"""Choosing, among the boundaries that cover a place, those that get the call (rule 1)."""

from bisect import bisect_right
from dataclasses import dataclass

from ecrf.lost.messages import Notice
from ecrf.model.services import is_speciality, is_within, parent_of
from ecrf.snapshot.boundaries import Boundary, BoundaryIds, ServiceLayer

# The names of the warnings that this server adds to those of RFC 5222.
DEGRADED = "degradedMatch"
OVERLAP = "boundaryOverlap"
GAP = "boundaryGap"


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """The outcome for every place that one set of boundaries covers."""

    # The service that was asked for, or else its nearest parent that has a boundary here.
    service: str
    # The winning boundary, then each boundary that it lies inside, and then any specialities.
    stack: BoundaryIds
    # The boundaries to return: those of the stack that have a URI, and one for each agency.
    boundaries: tuple[Boundary, ...]
    # This is equal for two places whose calls go to the same agencies. It ignores specialities.
    agencies: tuple[object, ...]
    warnings: tuple[Notice, ...]
    # True if the stack is exactly the boundaries that cover the place, with none left out.
    uses_every_boundary: bool


class Decider:
    """Makes and remembers the decisions for one layer of boundaries.

    Decisions change only when a boundary takes effect or expires, so each is remembered for the
    period between two such changes.
    """

    def __init__(self, name: str, layer: ServiceLayer) -> None:
        self.name = name
        self.layer = layer
        self._decisions: dict[tuple[BoundaryIds, str, int], Decision | None] = {}
        # A layer that has `police.local` boundaries also answers for `police`.
        self.offered = {each for service in layer.services for each in _with_parents(service)}

    def period(self, at: float) -> int:
        """Return the number of the period that holds a time."""
        return bisect_right(self.layer.changes, at)

    def next_change(self, at: float) -> float:
        """Return when a boundary next takes effect or expires, or infinity if none does."""
        changes = self.layer.changes
        return changes[bisect_right(changes, at)]

    def decide(self, boundary_ids: BoundaryIds, service: str, at: float) -> Decision | None:
        """Return None if none of the boundaries is in force for the service or a parent of it.

        `service` must be one of `offered`, which keeps the number of remembered decisions small.
        """
        key = boundary_ids, service, bisect_right(self.layer.changes, at)
        try:
            return self._decisions[key]
        except KeyError:
            decision = self._decisions[key] = self._decide(boundary_ids, service, at)
            return decision

    def _decide(self, boundary_ids: BoundaryIds, service: str, at: float) -> Decision | None:
        boundaries = self.layer.boundaries
        is_subservice = "." in service
        rows, specialities = [], []
        for row in boundary_ids:
            boundary = boundaries[row]
            if not boundary.counts_at(at) or not is_within(boundary.service, service):
                continue
            # An air ambulance alone is no answer to a call for an ambulance, so a speciality is
            # returned only after the general service.
            if not is_subservice and is_speciality(boundary.service):
                specialities.append(row)
            else:
                rows.append(row)
        if not rows:
            if is_subservice:
                return self._decide(boundary_ids, parent_of(service) or "", at)
            return None

        rows = self._without_crossing_subservices(rows, service)
        stack = self._stack_of(rows)
        by_agency: dict[object, Boundary] = {}
        for row in stack:
            by_agency.setdefault(boundaries[row].agency, boundaries[row])
        agencies = tuple(by_agency)
        warnings = self._warnings(rows, stack, by_agency)
        if any(boundary.uris for boundary in by_agency.values()):
            for row in specialities:
                by_agency.setdefault(boundaries[row].agency, boundaries[row])
        whole_stack = (*stack, *specialities)
        return Decision(
            service=service,
            stack=whole_stack,
            boundaries=tuple(boundary for boundary in by_agency.values() if boundary.uris),
            agencies=agencies,
            warnings=warnings,
            uses_every_boundary=whole_stack == boundary_ids,
        )

    def _overlaps_any(self, row: int, others: list[int]) -> bool:
        """Whether the boundary partly overlaps one of the others, with neither inside the other."""
        return any((min(row, other), max(row, other)) in self.layer.overlaps for other in others)

    def _without_crossing_subservices(self, rows: list[int], service: str) -> list[int]:
        """Drop each subservice's boundary that crosses one of the service that was asked for.

        Different services may divide a county differently, so such an overlap is not a fault.
        """
        exact = [row for row in rows if self.layer.boundaries[row].service == service]
        return [row for row in rows if row in exact or not self._overlaps_any(row, exact)]

    def _stack_of(self, rows: list[int]) -> list[int]:
        """Return the smallest boundary, which comes first, and each that it is nested inside."""
        stack = rows[:1]
        for row in rows[1:]:
            if (stack[-1], row) in self.layer.inside:
                stack.append(row)
        return stack

    def _warnings(
        self, rows: list[int], stack: list[int], by_agency: dict[object, Boundary]
    ) -> tuple[Notice, ...]:
        warnings = []
        for row in rows:
            boundary = self.layer.boundaries[row]
            if boundary.agency not in by_agency and self._overlaps_any(row, stack):
                message = f"{boundary.display_name} also covers this location"
                warnings.append(Notice(OVERLAP, message))
        for boundary in by_agency.values():
            if not boundary.uris:
                feature = f"feature {boundary.feature_id} of {boundary.layer}"
                warnings.append(Notice(DEGRADED, f"{feature} covers this but has no usable URI"))
        return tuple(warnings)


def _with_parents(service: str) -> list[str]:
    labels = service.split(".")
    return [".".join(labels[:count]) for count in range(1, len(labels) + 1)]
