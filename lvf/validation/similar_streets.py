"""Finding the streets that a sent street may have meant, and what each difference costs.

Costs are on the scale of `suggest`, where one typo in the name costs about 1.
"""

from collections.abc import Iterator
from functools import cached_property

from lvf.index.addresses import AddressIndex
from lvf.match.compare_street import all_divisions
from lvf.text.elements import NAME_POSITION, STREET, StreetTexts
from lvf.text.keys import fold, key, spoken_key
from lvf.validation.misspelt_types import is_common_type, repaired_streets, types_resembling
from lvf.validation.shortened_names import is_minor
from lvf.validation.street_names import StreetNames
from lvf.validation.typos import typos_allowed

COST_OF_OMISSION = 0.3  # The street has a direction or type that was not sent, or the like.
COST_OF_OTHER_WORD = 0.9  # A direction or type was sent that the street does not have.
_COST_OF_MISSPELT_TYPE = 0.6
# A type or a direction had to be taken out of the name, as in Mainst.
_COST_OF_REPAIR = 0.95

_PRE_TYPE, _TYPE = STREET.index("STP"), STREET.index("STS")

# The cost of each street, by its index and row.
StreetCosts = dict[tuple[AddressIndex, int], float]


def direction_and_type_cost(sent: StreetTexts, stored: StreetTexts) -> float:
    """Return the cost of the differences in all of a street's elements except its name."""
    cost = 0.0
    for element, text, stored_text in zip(STREET, sent, stored, strict=True):
        if element == "RD" or text == stored_text:
            continue
        stored_key = key(element, stored_text)
        if key(element, text) == stored_key:
            continue
        if not text:
            cost += COST_OF_OMISSION
        elif element == "STS" and stored_key in types_resembling(text):
            cost += _COST_OF_MISSPELT_TYPE
        else:
            cost += COST_OF_OTHER_WORD
    return cost


def _likely_divisions(street: StreetTexts) -> Iterator[StreetTexts]:
    """Yield each division whose name has gained no word, or only a rare type such as Park."""
    name, street_type = street[NAME_POSITION], street[_TYPE]
    for division in all_divisions(street):
        divided = division[NAME_POSITION]
        if divided in name or (
            divided == f"{name} {street_type}" and not is_common_type(street_type)
        ):
            yield division


def _name_before_type(division: StreetTexts) -> str:
    """If the street's type is still at the end of its name, return the rest of the name."""
    rest, _, last = division[NAME_POSITION].rpartition(" ")
    return rest if not division[_TYPE] and is_common_type(last) else ""


class SimilarStreets:
    """The search for one sent street, among the names in `tables` and the streets of `indexes`."""

    def __init__(
        self, street: StreetTexts, tables: list[StreetNames], indexes: list[AddressIndex]
    ) -> None:
        self._street = street
        self._tables = tables
        self._indexes = indexes
        self._likely_divisions = list(_likely_divisions(street))
        self._repaired = [
            repaired for each in self._likely_divisions for repaired in repaired_streets(each)
        ]

    def close(self, known: StreetCosts) -> StreetCosts:
        """Return the `known` streets, and those of which this is an ordinary misspelling."""
        costs = dict(known)
        for division in all_divisions(self._street):
            name = division[NAME_POSITION]
            if division[_PRE_TYPE] and is_common_type(name):
                continue  # Common St is not a common that is named St.
            # Ash Street and Oak Street are long enough for two typos, but are no more alike than
            # Ash and Oak. So a type, or a word that the name has gained, allows no more typos.
            max_typos = None
            if division not in self._likely_divisions:
                max_typos = 1
            elif rest := _name_before_type(division):
                max_typos = typos_allowed(key("RD", rest))
            for table in self._tables:
                self._add(costs, division, table.close_to(name, max_typos))
        for repaired in self._repaired:
            name = repaired[NAME_POSITION]
            names = {
                stored: _COST_OF_REPAIR
                for index in self._indexes
                for row in index.streets_by_name[spoken_key(name)]
                if key("RD", stored := index.streets.texts(row)[NAME_POSITION]) == key("RD", name)
            }
            self._add(costs, repaired, names, allows_other_words=False)
        return costs

    def remote(self) -> StreetCosts:
        """Return the streets of which this may be a short form or a bad misspelling.

        A remote name is weak evidence, so the direction and type that were sent must be right.
        """
        costs: StreetCosts = {}
        for division, names in self._remote_names.items():
            self._add(costs, division, names, allows_other_words=False)
        for table in self._tables:
            for repaired in self._repaired:
                if repaired[_TYPE] != self._street[_TYPE] and len(repaired[_TYPE]) > 2:
                    close = table.close_to(repaired[NAME_POSITION])
                    names = {name: cost + _COST_OF_REPAIR for name, cost in close.items()}
                    self._add(costs, repaired, names, allows_other_words=False)
        return costs

    def remote_with_other_type(self) -> StreetCosts:
        """Return the streets with a remote name, whatever their type. This is the last resort."""
        costs: StreetCosts = {}
        for division, names in self._remote_names.items():
            if division[_TYPE] and not is_minor(fold(division[NAME_POSITION])):
                without_type = (*division[:_TYPE], "", *division[_TYPE + 1 :])
                dearer = {name: cost + COST_OF_OTHER_WORD for name, cost in names.items()}
                self._add(costs, without_type, dearer, allows_other_words=False)
        return costs

    @cached_property
    def _remote_names(self) -> dict[StreetTexts, dict[str, float]]:
        """The names that are remote from that of each likely division, with their costs."""
        return {
            division: {
                name: cost
                for table in self._tables
                for name, cost in table.remote_from(division[NAME_POSITION]).items()
            }
            for division in self._likely_divisions
            if not _name_before_type(division)  # Another division has taken that type off.
        }

    def _add(
        self,
        costs: StreetCosts,
        sent: StreetTexts,
        names: dict[str, float],
        allows_other_words: bool = True,
    ) -> None:
        """Add each street that has one of the names to `costs`, unless it is there for less."""
        for name, name_cost in names.items():
            for index in self._indexes:
                for row in index.streets_by_name[spoken_key(name)]:
                    stored = index.streets.texts(row)
                    if stored[NAME_POSITION] != name:
                        continue
                    other_cost = direction_and_type_cost(sent, stored)
                    if allows_other_words or other_cost < COST_OF_OTHER_WORD:
                        cost = name_cost + other_cost
                        costs[index, row] = min(cost, costs.get((index, row), cost))
