"""States as tables write them: "FL", "Florida (FL)", "US-FL", or a FIPS code."""

import re

from lvf.text import vocabulary
from lvf.text.keys import fold

# A table from Canada must not pass for one that gives no state.
_PROVINCES = frozenset(
    """ab bc mb nb nl ns nt nu on pe qc sk yt alberta britishcolumbia manitoba newbrunswick
    newfoundlandandlabrador novascotia ontario princeedwardisland quebec saskatchewan
    northwestterritories nunavut yukon""".split()  # noqa: SIM905
)
# From FIPS PUB 5-2.
_STATE_OF_FIPS_CODE = {
    entry[:2]: entry[2:]
    for entry in """01AL 02AK 04AZ 05AR 06CA 08CO 09CT 10DE 11DC 12FL 13GA 15HI 16ID 17IL 18IN 19IA
    20KS 21KY 22LA 23ME 24MD 25MA 26MI 27MN 28MS 29MO 30MT 31NE 32NV 33NH 34NJ 35NM 36NY 37NC 38ND
    39OH 40OK 41OR 42PA 44RI 45SC 46SD 47TN 48TX 49UT 50VT 51VA 53WA 54WV 55WI 56WY 60AS 66GU 69MP
    72PR 78VI""".split()  # noqa: SIM905
}
_SEPARATOR = re.compile(r"[-\u2013\u2014_/:|,()\[\]]")
_STATE_OF = re.compile(r"^(?:state|commonwealth) of ", re.IGNORECASE)


def is_state(text: str) -> bool:
    name = fold(text)
    return name in vocabulary.STATES or name in _PROVINCES


def state_of_fips_code(code: str) -> str:
    """A code that is no state's is returned as it is, and so makes its address invalid."""
    return _STATE_OF_FIPS_CODE.get(code.zfill(2), code)


def plain_state(text: str) -> str:
    """Return the state alone, if the text gives it twice or with its country. Else the text."""
    if is_state(text):
        return text
    pieces = [piece.strip() for piece in _SEPARATOR.split(_STATE_OF.sub("", text)) if piece.strip()]
    if len(pieces) == 1 and not is_state(pieces[0]):
        pieces = pieces[0].split(maxsplit=1)
    pieces = [piece for piece in pieces if not _is_united_states(piece)]
    if len(pieces) == 2 and pieces[0] == "CA" and fold(pieces[1]) in _PROVINCES:
        return pieces[1]
    # "12 - Florida" has the state's FIPS code, but "FL-12" is a floor.
    has_code = any(map(str.isdigit, pieces))
    names = [piece for piece in pieces if not piece.isdigit() and (len(piece) > 2 or not has_code)]
    states = [fold(state_of_fips_code(piece)) for piece in pieces]
    if not names or not all(map(is_state, states)):
        return text
    is_one_state = len({vocabulary.STATES.get(state, state) for state in states}) == 1
    return names[0] if is_one_state else text


def _is_united_states(text: str) -> bool:
    return vocabulary.COUNTRIES.get(fold(text)) == vocabulary.COUNTRIES["usa"]
