"""An address as it was sent, with the ways in which it can be read."""

from functools import lru_cache
from typing import NamedTuple

from lvf.build import NO_NUMBER
from lvf.elements import JURISDICTION, LANDMARK, LOCALITY, STREET, Address, street_text
from lvf.numbers import number_readings
from lvf.spelling import key
from lvf.streets import readings
from lvf.tables import Elements

Keys = dict[str, str]


class Number(NamedTuple):
    value: int
    prefix: str  # keys, empty when none was sent
    suffix: str


@lru_cache(maxsize=4096)
def _street_readings(texts: tuple[str, ...]) -> list[Elements]:
    """The street as it was split; then with words moved out of RD; then with them moved in.

    Clients put "Main Street" in RD, and data has "HIGHWAY 10" where a client has STP and RD.
    """
    sent = dict(zip(STREET, texts, strict=True))
    found = list(reversed(readings(sent)))
    for inner in (("STP", "STPS"), ("PRM", "STP", "STPS"), ("STS",), ("POM",)):
        if any(sent[element] for element in inner):
            name = street_text({element: sent[element] for element in (*inner, "RD")})
            found.append({**sent, **dict.fromkeys(inner, ""), "RD": name})
    streets = [Elements({e: text for e, text in reading.items() if text}) for reading in found]
    keys = [street.keys for street in streets]
    return [s for at, s in enumerate(streets) if "RD" in s.keys and s.keys not in keys[:at]]


class Query:
    __slots__ = ("jurisdiction", "keys", "landmark", "localities", "numbers", "sent", "streets")

    def __init__(self, address: Address) -> None:
        self.sent = {element: " ".join(text.split()) for element, text in address.items()}
        self.keys = Elements(self.sent).keys
        self.jurisdiction = tuple(self.keys.get(element, "") for element in JURISDICTION)
        self.localities = tuple(
            (element, self.keys[element]) for element in LOCALITY if element in self.keys
        )
        self.landmark = next((element for element in LANDMARK if element in self.keys), None)
        self.streets = self._streets()
        self.numbers = self._numbers()

    def _streets(self) -> list[Elements]:
        # RFC 5139 forbids streets in A6, but RFC 5222's own examples put them there.
        name = self.sent.get("RD") or self.sent.get("A6")
        if not name:
            return []
        return _street_readings(
            tuple(name if element == "RD" else self.sent.get(element, "") for element in STREET)
        )

    def _numbers(self) -> list[Number]:
        text = self.sent.get("HNO") or self.sent.get("HNC")
        if not text:
            return [Number(NO_NUMBER, "", "")] if "MP" in self.keys else []
        sent_prefix, sent_suffix = self.keys.get("HNP", ""), self.keys.get("HNS", "")
        return [
            Number(value, key("HNP", prefix) or sent_prefix, key("HNS", suffix) or sent_suffix)
            for prefix, value, suffix in number_readings(text)
        ]
