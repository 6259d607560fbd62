"""Is this address real, and where is it?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lvf.book import AddressBook
    from lvf.match.policy import Policy
    from lvf.match.validation import Validation

__all__ = ["AddressBook", "Policy", "Validation"]


def __getattr__(name: str) -> Any:
    """Imported on first use: a LoST client needs this package's words, but not its arrays."""
    if name in __all__:
        return getattr(import_module("lvf.book"), name)
    raise AttributeError(name)
