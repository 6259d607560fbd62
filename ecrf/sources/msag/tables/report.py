"""Saying which columns are read, and what about that is in doubt."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product

from ecrf.sources.address_tables.column_options import format_column_option
from ecrf.sources.msag.tables import evidence
from ecrf.sources.msag.tables.assignment import Assignment, Chooser
from ecrf.sources.msag.tables.evidence import Column
from ecrf.sources.msag.tables.headings import SURE
from ecrf.sources.msag.tables.parts import ADDRESS, AREA_CODE, PLAIN_NAMES, parts_of

# Another assignment is mentioned if its score is within this of the best.
_CLOSE = 0.45
_CLOSE_IF_UNNAMED = 0.75
# These parts are not compared with the GIS data.
_HARMLESS_PARTS = ("STA", "NAM", AREA_CODE)
_STREET_PARTS = ("PRD", "STS", "POD")
# The values of these parts are seldom anything else. A number suffix is in few rows.
_LEAST_SCORE_TO_MENTION = {"PRD": 0.5, "STS": 0.5, "POD": 0.5, "OEN": 0.5, "HNS": -0.8}
_ZONE_PARTS = ("MCN", "ESN")
_MAX_VALUES_NAMED = 5


def describe_unknown_parities(label: str, values: Iterable[str]) -> str:
    """Companies number the parities differently, so the meaning of 1 or 2 is not guessed."""
    named = sorted(values)
    more = ", ..." if len(named) > _MAX_VALUES_NAMED else ""
    return (
        f"{label} has values that are not known as a parity"
        f" ({', '.join(named[:_MAX_VALUES_NAMED])}{more}), so those ranges are checked as both odd"
        " and even; write O, E or B instead"
    )


class Report:
    def __init__(self, chooser: Chooser, assignment: Assignment) -> None:
        self._chooser = chooser
        self._assignment = assignment
        self._chosen = assignment.columns
        self._unread = [
            column
            for column in chooser.columns
            if column.values and column not in self._chosen.values()
        ]

    def description(self) -> str:
        in_order = sorted(self._chosen.items(), key=lambda item: item[1].position)
        return ", ".join(f"{PLAIN_NAMES[part]} = {self._label(each)}" for part, each in in_order)

    def warnings(self) -> Iterator[str]:
        inferred = {
            part: column
            for part, column in self._chosen.items()
            if part not in self._chooser.given and part not in _HARMLESS_PARTS and column.values
        }
        unnamed = [part for part, each in inferred.items() if part not in each.suggestion.scores]
        if unnamed:
            names = ", ".join(name for part, name in PLAIN_NAMES.items() if part in unnamed)
            yield (
                f"no heading names {names}, so the choice rests on the values and their order;"
                " if one is wrong, correct it with --column PART=NAME"
            )
        for part, column in inferred.items():
            if doubt := self._describe_rival(part, column):
                yield doubt
        for column in self._unread:
            if reason := self._describe_unread(column):
                yield reason
        if second_range := self._describe_second_range():
            yield second_range
        for part in _ZONE_PARTS:
            is_in_address = part == "MCN" and ADDRESS in self._chosen
            if part not in (*self._chosen, *self._chooser.given) and not is_in_address:
                yield self._describe_missing(part)

    def _has_own_name(self, column: Column) -> bool:
        names = [other.name for other in self._chooser.columns]
        return names.count(column.name) == 1 and column.name not in ("", str(column.position + 1))

    def _label(self, column: Column) -> str:
        return column.name if self._has_own_name(column) else f"column {column.position + 1}"

    def _option(self, part: str, column: Column) -> str:
        name = column.name if self._has_own_name(column) else str(column.position + 1)
        return format_column_option(PLAIN_NAMES[part], name)

    def _describe_rival(self, part: str, column: Column) -> str | None:
        """Mention the next best assignment, if it is nearly as good and reads other values."""
        rival = self._chooser.best(without=(part, column))
        margin = _CLOSE if part in column.suggestion.scores else _CLOSE_IF_UNNAMED
        if rival is None or rival.score < self._assignment.score - margin:
            return None
        start = f"{self._label(column)} is read as {PLAIN_NAMES[part]}, but"
        if other := rival.columns.get(part):
            if other.cells == column.cells or not other.values:
                return None
            advice = f"if so, give {self._option(part, other)}"
            return f"{start} {self._label(other)} could be that instead; {advice}"
        for other_part, other in rival.columns.items():
            if other is column:
                advice = f"if so, give {self._option(other_part, column)}"
                return f"{start} could be {PLAIN_NAMES[other_part]}; {advice}"
        return f"{start} may be something else; if so, give --column {PLAIN_NAMES[part]}="

    def _describe_unread(self, column: Column) -> str | None:
        """Mention a column whose heading or values suggest a part that is not being read."""
        if ADDRESS in self._chosen or any(
            evidence.repeats(self._chosen["STN"], part, column) for part in _STREET_PARTS
        ):
            return None
        open_parts = [
            part
            for part in PLAIN_NAMES
            if part in parts_of(self._chooser.kind)
            and part not in (*_HARMLESS_PARTS, *self._chooser.given)
            and not (part in self._chosen and self._chosen[part].values)
        ]
        label, suggested = self._label(column), column.suggestion.scores
        lacks_types = self._chosen["STN"].share(evidence.ends_like_street) < 0.5
        for part in open_parts:
            is_needed = part == "STS" and part in suggested and lacks_types
            is_named = suggested.get(part, 0) >= SURE or is_needed
            if part == "OEN" and part in suggested and not evidence.fits_heading(part, column):
                return describe_unknown_parities(label, column.values)
            if is_named and not evidence.fits_heading(part, column):
                return (
                    f"{label} is not read, since its values do not look like"
                    f" {PLAIN_NAMES[part]}; to read it, give {self._option(part, column)}"
                )
        if column.suggestion.has_other_subject:
            return None
        for part, least_score in _LEAST_SCORE_TO_MENTION.items():
            score = evidence.score_by_values(part, column)
            if part in open_parts and score is not None and score > least_score:
                return (
                    f"{label} looks like {PLAIN_NAMES[part]}, but is not read; to read it, give"
                    f" {self._option(part, column)}"
                )
        return None

    def _describe_second_range(self) -> str | None:
        if self._chooser.kind != "MSAG":
            return None
        columns = [each for each in self._unread if not each.suggestion.has_other_subject]
        # Where no heading names the ESN, one end of the range may have been taken for it.
        if (esn := self._chosen.get("ESN")) and "ESN" not in esn.suggestion.scores:
            columns = sorted([*columns, esn], key=lambda each: each.position)
        lows = [each for each in columns if "LOR" in each.suggestion.scores]
        highs = [each for each in columns if "HIR" in each.suggestion.scores]
        neighbours = [
            pair for pair in pairwise(columns) if pair[1].position == pair[0].position + 1
        ]
        for low, high in (*product(lows, highs), *neighbours):
            if evidence.score_range(low, high) > 0:
                return (
                    f"{self._label(low)} and {self._label(high)} look like a second range, which is"
                    " not read; to check it, run again with"
                    f" {self._option('LOR', low)} {self._option('HIR', high)}"
                )
        return None

    def _describe_missing(self, part: str) -> str:
        name = PLAIN_NAMES[part]
        scores = {
            column: score
            for column in self._unread
            if not column.suggestion.has_other_subject
            and "OEN" not in column.suggestion.scores
            and (score := evidence.score_by_values(part, column) or 0) > 0
        }
        start = f"no column is known to hold {name}, so it is not compared"
        if not scores:
            return f"{start}; name one with --column {name}=NAME"
        likeliest = max(scores, key=scores.__getitem__)
        return f"{start}; if {self._label(likeliest)} does, give {self._option(part, likeliest)}"
