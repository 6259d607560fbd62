"""The outcome of judging one fault."""

from collections.abc import Iterable
from typing import NamedTuple

from ecrf.model.problems import HARMS, NO_HARM, Harm


class Verdict(NamedTuple):
    """Values for the fields of the same names in `Finding`. A blank leaves the default in place."""

    harm: Harm
    effect: str
    addresses: int = 0
    cause: str = ""
    fix: str = ""
    may_be_more: bool = False  # `addresses` is only the least that there can be.

    @property
    def is_harmful(self) -> bool:
        return self.harm != NO_HARM


def harmless(effect: str, addresses: int = 0, cause: str = "", fix: str = "") -> Verdict:
    return Verdict(NO_HARM, effect, addresses, cause, fix)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the first of the most harmful verdicts. There must be at least one."""
    return min(verdicts, key=lambda verdict: HARMS.index(verdict.harm))
