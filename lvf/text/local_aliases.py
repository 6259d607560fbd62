"""A local alias: an operator's statement that a local spelling means one of the data's own."""

import math
from typing import NamedTuple

from lvf.text.elements import JURISDICTION, LANDMARK, LOCALITY, STREET, Address

# It stands for all the elements of a street together, as in "Mass Ave".
WHOLE_STREET = "STREET"
# The elements that an alias can be for. The address number is not one: it is not a spelling.
ALIAS_ELEMENTS = (WHOLE_STREET, *STREET, *JURISDICTION, *LOCALITY, *LANDMARK, "BLD", "FLR", "UNIT")


class LocalAlias(NamedTuple):
    """One row of the operator's table. `element` is one of `ALIAS_ELEMENTS`."""

    element: str
    # What people write, and what the data has.
    local: str
    own: str
    # The place elements that a record must have for the alias to apply. Empty means anywhere.
    place: Address
    # The alias is in force between these times, in seconds since 1970.
    effective: float = -math.inf
    expires: float = math.inf
