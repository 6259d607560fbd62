"""What every check is given: the data as it stands at present, and the settings."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import PLACE_LEVELS, Kind, column, merge_layers
from ecrf.model.services import CORE
from ecrf.quality.address_columns import PointColumns, RangeColumns
from ecrf.quality.arrays import Mask, Positions
from ecrf.quality.checks.outlines import PROVISIONING_NAME_FIELD, Outlines
from ecrf.quality.contested import ContestedAddresses
from ecrf.quality.features import SOURCE_FIELD, Features
from ecrf.quality.reports.report import MatchRate
from ecrf.quality.roads import Roads
from ecrf.quality.settings import CheckSettings
from ecrf.routing.router import Router
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.schema.profile import Rules, built_in, built_in_names
from lvf.index.interpolate import METRES_PER_DEGREE
from lvf.index.records import Record
from lvf.match.result import Match

_COMPASS_BEARINGS = np.arange(8) * np.pi / 4


class ContestedPoint(NamedTuple):
    """An address point's record in the index, and the match of its own address."""

    record: Record
    match: Match


class CheckContext:
    """The data under check, with all its sources merged.

    `points`, `roads` and the outlines hold only the features that are in force at `now`, so that
    a retired feature is never compared with the one that replaced it.
    """

    def __init__(
        self, sources: list[StoredSource], router: Router, settings: CheckSettings
    ) -> None:
        self.sources = sources
        self.router = router
        self.settings = settings
        self.now = time.time()
        # A gap or an overlap no larger than this is ignored.
        self.threshold_m2 = router.settings.overlap_threshold_m2
        # A check that compares two sets of records adds its match rate here, for the report.
        self.match_rates: dict[str, MatchRate] = {}
        # The rates of each source's own address points, by the source's id.
        self.match_rates_by_source: dict[str, dict[str, MatchRate]] = {}
        self.points = Features(self.read_current(Kind.ADDRESS_POINTS))
        self.point_positions = Positions(
            x=self.points.numbers("x", np.float64), y=self.points.numbers("y", np.float64)
        )
        self.roads = Roads(self.read_current(Kind.CENTERLINES))

    @cached_property
    def roads_not_in_force(self) -> Roads:
        """The centerlines that have expired, or are yet to take effect."""
        table = self._read(Kind.CENTERLINES)
        return Roads(table.filter(self._is_left_out(table)))

    @cached_property
    def core_services(self) -> list[str]:
        """Those of PSAP, police, fire and EMS for which the data has boundaries."""
        return [service for service in CORE if service in self.router.deciders]

    @cached_property
    def contested_points(self) -> dict[int, ContestedPoint]:
        """The points whose addresses may not route as their positions do, by row of `points`."""
        indexes = self.router.book.indexes
        records, sides = PointColumns(indexes, self.now), RangeColumns(indexes, self.now)
        matches = ContestedAddresses(self.router, records, sides, self.now).match_points()

        # An id and a position lead from a record back to its feature. An id may not be unique.
        x, y = self.point_positions
        candidates = np.flatnonzero(np.isin(x, records.x[list(matches)])).tolist()
        rows = {(self.points.value("id", row), x[row], y[row]): row for row in candidates}
        contested = {}
        for record_row, match in matches.items():
            record = records.record(record_row)
            # The index has planned and retired addresses too, which are not checked.
            if (row := rows.get((record.id, *record.position))) is not None:
                contested[row] = ContestedPoint(record, match)
        return contested

    @cached_property
    def rules_by_layer(self) -> dict[str, Rules]:
        """For each layer read with a built-in profile, the extra rules of that standard."""
        built_in_profiles = built_in_names()
        return {
            summary.name: built_in(summary.profile).rules
            for source in self.sources
            for summary in source.summaries
            if summary.profile in built_in_profiles
        }

    @cached_property
    def place_outlines(self) -> dict[str, Outlines]:
        """The outlines of places and ESN zones that the data has, by the field that names them.

        The keys are among PLACE_LEVELS and "esn".
        """
        tables = {}
        places = self.read_current(Kind.PLACES)
        if len(places):
            for level in PLACE_LEVELS:
                tables[level] = places.filter(pc.equal(places["level"], level))
        zones = self.read_current(Kind.ZONES)
        if len(zones):
            tables["esn"] = zones.filter(column(zones, "esn").is_valid())
        return {
            field: Outlines(Features(table), field, self.threshold_m2)
            for field, table in tables.items()
            if len(table)
        }

    @cached_property
    def provisioning_outlines(self) -> Outlines | None:
        """The provisioning boundaries of all the sources, if there are any."""
        table = self.read_current(Kind.PROVISIONING)
        if not len(table):
            return None
        return Outlines(Features(table), PROVISIONING_NAME_FIELD, self.threshold_m2)

    def record_point_rate(self, name: str, is_compared: Mask, is_matched: Mask) -> None:
        """Record how many of the compared address points match: in all, and in each source."""
        self.match_rates[name] = MatchRate(int(is_matched.sum()), int(is_compared.sum()))
        source_of_point = self.points.numbers(SOURCE_FIELD)
        matched, totals = (
            np.bincount(source_of_point[mask], minlength=len(self.sources)).tolist()
            for mask in (is_matched, is_compared)
        )
        for source, rate in zip(self.sources, map(MatchRate, matched, totals), strict=True):
            if rate.total:
                self.match_rates_by_source.setdefault(source.folder.name, {})[name] = rate

    def shift_by_tolerance(self, positions: Positions) -> Iterator[Positions]:
        """Yield the positions moved by the border tolerance, in each of eight directions.

        A position is well inside a polygon if all eight of its copies are inside it too.
        """
        x, y = positions
        step = self.settings.border_tolerance_m / METRES_PER_DEGREE
        for bearing in _COMPASS_BEARINGS:
            yield Positions(
                x=x + step * np.sin(bearing) / np.cos(np.radians(y)),
                y=y + step * np.cos(bearing),
            )

    def read_current(self, kind: Kind) -> pa.Table:
        """Merge the layers of one kind, without the features that are planned or retired."""
        table = self._read(kind)
        is_left_out = self._is_left_out(table)
        if not pc.any(is_left_out).as_py():
            return table
        return table.filter(pc.invert(is_left_out))

    def _read(self, kind: Kind) -> pa.Table:
        layers = []
        for position, source in enumerate(self.sources):
            for layer in source.layers(kind):
                positions = pa.repeat(pa.scalar(position, pa.int32()), len(layer.table))
                table = layer.table.append_column(SOURCE_FIELD, positions)
                layers.append(replace(layer, table=table))
        return merge_layers(layers, kind)

    def _is_left_out(self, table: pa.Table) -> pa.Array:
        is_future = pc.greater(column(table, "effective", pa.float64()), self.now)
        is_expired = pc.less_equal(column(table, "expires", pa.float64()), self.now)
        has_other_stage = pc.not_equal(column(table, "stage"), "current")
        # Comparing a blank gives null, which is no reason to leave a feature out.
        return pc.or_kleene(pc.or_kleene(is_future, is_expired), has_other_stage).fill_null(False)
