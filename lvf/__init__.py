"""Address matching and validation: the Location Validation Function (LVF), as a library.

It says whether a civic address is real, where it is, and what a wrong one may have meant. It knows
nothing of HTTP, XML, files or agency boundaries. Start with `book.AddressBook`, which is the entry
point. Each subpackage imports only from those above it in this list:

- `text` parses addresses and normalizes their spelling, with no data to consult.
- `index` holds address points and centerline ranges in sorted arrays. Its docstring says where a
  range's side is chosen, and where a position is interpolated.
- `match` finds the records that an address could mean, and returns them as a `Match`.
- `validation` turns a `Match` into a verdict on each element, and into suggestions.

An element is one field of an address, under its PIDF-LO name, such as `RD` for the street name.
`text.elements` lists them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lvf.book import AddressBook
    from lvf.validation.policy import Policy
    from lvf.validation.result import Validation

__all__ = ["AddressBook", "Policy", "Validation"]


def __getattr__(name: str) -> Any:
    """Import the public names on first use, so that a LoST client can use `lvf.text` without
    loading numpy and pyarrow.
    """
    if name in __all__:
        return getattr(import_module("lvf.book"), name)
    raise AttributeError(name)
