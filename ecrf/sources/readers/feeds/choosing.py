"""Applying a feed's `layers` setting to the layers that its server offers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.sources.readers.feeds.connection import Connection
from ecrf.sources.readers.feeds.consistent import ReadSpoilt

_MAX_NAMES_SHOWN = 12


class Offered(NamedTuple):
    """A layer in a server's list."""

    id: str  # what requests call it
    name: str


def choose_layers(
    connection: Connection, offered: Sequence[Offered], wanted: Sequence[str]
) -> list[Offered]:
    """Return the layers with the wanted names or ids, in any case, or all if none are wanted.

    Raises InputError if one is missing, so that a layer that is withdrawn is not simply dropped.
    """
    chosen = set()
    for name in wanted:
        matches = {each for each in offered if name.casefold() in map(str.casefold, each)}
        if not matches:
            names = [each.name for each in offered]
            shown = ", ".join(names[:_MAX_NAMES_SHOWN]) or "none"
            more = ", ..." if len(names) > _MAX_NAMES_SHOWN else ""
            hint = did_you_mean(name, names) or f"; it has {shown}{more}"
            raise connection.error(f"the service has no layer {name}{hint}")
        chosen |= matches
    return [each for each in offered if each in chosen or not wanted]


@contextmanager
def reading_layer(connection: Connection, name: str, is_named: bool) -> Iterator[None]:
    """Name the layer in any failure. `is_named` says whether the config asks for this layer.

    A layer that fails is never just left out, since calls may be routed by it.
    """
    connection.layer = name
    try:
        yield
    except (InputError, ReadSpoilt) as error:
        if is_named:
            raise
        advice = f"If {name} is not needed, name the layers to read with layers = [...]"
        raise type(error)(f"{str(error).rstrip('.')}. {advice}") from None
    finally:
        connection.layer = None
