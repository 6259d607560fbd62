"""The rows of a review that come from comparing two versions' answers."""

from collections import defaultdict
from collections.abc import Iterator

import shapely

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.provisioning.gate.uri_changes import find_uri_changes
from ecrf.quality.address_columns import AddressColumns
from ecrf.quality.diff.address_changes import Changes
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.output import describe_area
from ecrf.routing.bulk import NO_ROUTE
from ecrf.routing.router import Router
from ecrf.workbench.review.lists import Row, Section, row_with_shape
from lvf.text.elements import one_line


class DiffRows:
    """Lists each address, range, area, URI and local alias that differs."""

    def __init__(self, diff: Diff, old: Router, new: Router, at: float) -> None:
        self._diff = diff
        self._old = old
        self._new = new
        self._at = at
        self._move_numbers = {
            (move.service, move.before, move.after): number
            for number, move in enumerate(diff.moves)
        }
        self._old_sources, self._new_sources = (
            {source.index: source.name for source in router.snapshot.sources}
            for router in (old, new)
        )

    def addresses(self) -> Iterator[Row]:
        for noun, changes in (("addresses", self._diff.points), ("ranges", self._diff.ranges)):
            yield from self._rerouted(noun, changes)
            yield from self._removed(noun, changes)
            new_names = set(changes.renamed.values())
            for row in changes.added.tolist():
                if row not in new_names:
                    yield self._record_row(f"{noun}_added", changes.new, row, is_new=True)

    def _record_row(
        self, list_name: str, records: AddressColumns, row: int, is_new: bool = False
    ) -> Row:
        record = records.record(row)
        source = (self._new_sources if is_new else self._old_sources)[record.index]
        plain = Row(Section(list_name, source=source), records.describe(row), record.id)
        if record.is_point:
            longitude, latitude = record.position
            return plain._replace(longitude=longitude, latitude=latitude)
        index, vertices = record.index, record.index.vertices_of(record.row)
        line = shapely.linestrings(index.vertex_x[vertices], index.vertex_y[vertices])
        return row_with_shape(plain, line)

    def _rerouted(self, noun: str, changes: Changes) -> Iterator[Row]:
        routes = self._diff.routes
        for service, rerouted in changes.rerouted.items():
            columns = (rerouted.rows, rerouted.before, rerouted.after, *rerouted.positions)
            for row, before, after, x, y in zip(*(each.tolist() for each in columns), strict=True):
                change = "unrouted" if after == NO_ROUTE else "moved"
                plain = self._record_row(f"{noun}_{change}", changes.old, row)
                move = self._move_numbers[service, before, after]
                yield plain._replace(
                    section=plain.section._replace(service=service, move=move),
                    before=routes.label(before, after),
                    after=routes.label(after, before),
                    longitude=x,
                    latitude=y,
                )

    def _removed(self, noun: str, changes: Changes) -> Iterator[Row]:
        shortened = set(changes.shortened.tolist())
        for row in changes.removed.tolist():
            if row in changes.renamed:
                renamed = self._record_row(f"{noun}_renamed", changes.old, row)
                new_name = changes.new.describe(changes.renamed[row])
                yield renamed._replace(before=renamed.name, after=new_name)
                continue
            if changes is self._diff.ranges:
                note = "Only the numbers at one end or both" if row in shortened else ""
            elif row in self._diff.points_that_stop_validating:
                note = "It would no longer validate"
            else:
                note = "Whether it validates does not change"
            yield self._record_row(f"{noun}_removed", changes.old, row)._replace(note=note)

    def areas(self) -> Iterator[Row]:
        """Yield each separate piece of ground that changes hands, a move's largest first."""
        routes = self._diff.routes
        for number, move in enumerate(self._diff.moves):
            if move.ground is None:
                continue
            pieces = shapely.get_parts(shapely.union_all(shapely.get_parts(move.ground)))
            for piece in sorted(pieces, key=lambda piece: -piece.area):
                row = Row(
                    section=Section("areas", move.service, number),
                    name=describe_area(square_metres(piece)),
                    before=routes.label(move.before, move.after),
                    after=routes.label(move.after, move.before),
                )
                yield row_with_shape(row, piece)

    def uris(self) -> Iterator[Row]:
        """Yield one row for each agency's change of URI, however many polygons it has."""
        for area in self._diff.areas:
            grounds: dict[Row, list[Geometry]] = defaultdict(list)
            for change in find_uri_changes(self._old, self._new, area.service, self._at):
                old_name, new_name = change.before.display_name, change.after.display_name
                row = Row(
                    section=Section("uris", area.service),
                    name=old_name,
                    before=" ".join(change.before.uris),
                    after=" ".join(change.after.uris) or "no usable URI",
                    note="" if new_name == old_name else f"Its name would be {new_name}",
                )
                grounds[row].append(change.ground)
            for row, parts in grounds.items():
                yield row_with_shape(row, polygonal(shapely.union_all(parts)))

    def aliases(self, source: str) -> Iterator[Row]:
        diff = self._diff
        for change, aliases in (("removed", diff.aliases_removed), ("added", diff.aliases_added)):
            for alias in aliases:
                yield Row(
                    section=Section(f"aliases_{change}", source=source),
                    name=f"{alias.local} for {alias.own}",
                    note=one_line(alias.place),
                )
