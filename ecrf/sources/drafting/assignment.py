"""Giving each role at most one column, so that the layer as a whole scores best."""

from typing import NamedTuple

from ecrf.sources.drafting.samples import Column
from ecrf.sources.drafting.sections import Choice

# Another column that scores within this of the chosen one is named as a rival.
_CLOSE_SCORE = 0.5
# Columns that agree in this share of their rows are copies, and either will do.
_SAME_VALUES = 0.995
# The search is exact among this many candidates for each role.
_MAX_CANDIDATES = 4

BY_VALUES_ALONE = "chosen by its values alone"


class Candidate(NamedTuple):
    """A column whose values allow a role. `doubt` is blank if other evidence agrees with them."""

    column: Column
    score: float
    doubt: str = ""


def best_first(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: (-each.score, each.column.position))


def assign(candidates: dict[str, list[Candidate]]) -> dict[str, Choice]:
    """Return the choice for each role that gets a column. No column has two roles."""
    shortlists = {
        role: best_first([each for each in options if each.score > 0])[:_MAX_CANDIDATES]
        for role, options in candidates.items()
    }
    chosen = _best_assignment({role: each for role, each in shortlists.items() if each})
    taken = {candidate.column for candidate in chosen.values()}
    return {
        role: choose(chosen[role], [each for each in shortlists[role] if each.column not in taken])
        for role in candidates
        if role in chosen
    }


def choose(chosen: Candidate, others: list[Candidate]) -> Choice:
    """Make the choice of a candidate, in doubt if another is about as good and reads otherwise."""
    choice = Choice(chosen.column, chosen.doubt)
    rivals = [
        other.column.name
        for other in others
        if other.score >= chosen.score - _CLOSE_SCORE
        and other.column.agreement(chosen.column) < _SAME_VALUES
    ]
    if rivals:
        choice.add_doubt(f"it could also be {' or '.join(rivals[:3])}")
    return choice


def _best_assignment(shortlists: dict[str, list[Candidate]]) -> dict[str, Candidate]:
    """Search every assignment, but for those that cannot beat the best one found so far."""
    roles = list(shortlists)
    most_still_possible = [
        sum(shortlists[role][0].score for role in roles[start:]) for start in range(len(roles) + 1)
    ]
    best: dict[str, Candidate] = {}
    best_score = 0.0

    def extend(chosen: dict[str, Candidate], score: float, depth: int) -> None:
        nonlocal best, best_score
        if score + most_still_possible[depth] <= best_score:
            return
        if depth == len(roles):
            best, best_score = chosen, score
            return
        role = roles[depth]
        for candidate in shortlists[role]:
            if all(candidate.column is not other.column for other in chosen.values()):
                extend(chosen | {role: candidate}, score + candidate.score, depth + 1)
        extend(chosen, score, depth + 1)

    extend({}, 0.0, 0)
    return best
