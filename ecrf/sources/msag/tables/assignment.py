"""Choosing a column for each part, so that the choices together have the highest score."""

from collections.abc import Mapping
from functools import cache
from heapq import nlargest
from typing import NamedTuple

from ecrf.sources.msag.layouts import Kind
from ecrf.sources.msag.tables import evidence
from ecrf.sources.msag.tables.evidence import IMPOSSIBLE, Column
from ecrf.sources.msag.tables.parts import FORMS, Form, parts_of

# Parts are assigned one after another, and this many of the best beginnings are carried on.
_BEAM_WIDTH = 100
# Only this many columns are tried for a part, which bounds the work on a very wide table.
_MAX_CANDIDATES = 12


class Assignment(NamedTuple):
    score: float
    columns: dict[str, Column]


class Chooser:
    """Assigns the columns of one table. `given` has the user's choices; None leaves a part out."""

    def __init__(
        self, kind: Kind, columns: list[Column], given: Mapping[str, Column | None]
    ) -> None:
        self.kind = kind
        self.columns = columns
        self.given = given
        self._score_together = cache(self._score_pair)
        self._facts = evidence.find_table_facts(kind, columns)
        self._candidates = {part: self._find_candidates(part) for part in parts_of(kind)}

    def _find_candidates(self, part: str) -> dict[Column, float]:
        if part in self.given:
            column = self.given[part]
            return {column: 0} if column else {}
        scores = {
            column: score
            for column in self.columns
            if column not in self.given.values()
            and (score := evidence.score(part, column, self._facts)) is not None
        }
        return dict(nlargest(_MAX_CANDIDATES, scores.items(), key=lambda item: item[1]))

    def _score_pair(self, part: str, column: Column, other_part: str, other: Column) -> float:
        score = evidence.score_together(part, column, other_part, other)
        score += evidence.score_together(other_part, other, part, column)
        # What the user says stands, though it still shows where the other parts are.
        is_settled = all(
            each in self.given or each in ("STN", "LOR", "HIR", "HNO")
            for each in (part, other_part)
        ) and not self.given.keys().isdisjoint((part, other_part))
        return max(score, -1) if is_settled else score

    def missing_parts(self) -> list[str]:
        """Return the required parts that keep the table from being read in its usual form."""
        required = FORMS[self.kind][0].required
        missing = [part for part in required if not self._candidates[part]]
        return missing or [part for part in required if part != "STN"]

    def best(self, without: tuple[str, Column] | None = None) -> Assignment | None:
        """Return the best assignment, or the best in which a part is not in a certain column."""
        chosen_parts = {part for part, column in self.given.items() if column}
        forms = [form for form in FORMS[self.kind] if chosen_parts <= set(form.parts)]
        found = (self._best_of_form(form, without) for form in forms)
        return max(filter(None, found), key=lambda each: each.score, default=None)

    def _best_of_form(self, form: Form, without: tuple[str, Column] | None) -> Assignment | None:
        beam = [Assignment(0, {})]
        for part in form.parts:
            may_be_left_out = part in form.optional and not self.given.get(part)
            extended = list(beam) if may_be_left_out else []
            for column, score in self._candidates[part].items():
                if (part, column) != without:
                    extended += (self._extend(each, part, column, score) for each in beam)
            possible = (each for each in extended if each.score > IMPOSSIBLE)
            beam = nlargest(_BEAM_WIDTH, possible, key=lambda each: each.score)
        return beam[0] if beam else None

    def _extend(self, start: Assignment, part: str, column: Column, score: float) -> Assignment:
        if column in start.columns.values():
            return Assignment(IMPOSSIBLE, {})
        for other_part, other in start.columns.items():
            score += self._score_together(part, column, other_part, other)
        return Assignment(start.score + score, start.columns | {part: column})
