"""An NG9-1-1 routing and validation server. Its Python API is a LoST client."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecrf.lost.messages import LostError
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Point, Polygon

if TYPE_CHECKING:
    from ecrf.client.lost_client import LostClient, Redirected

__all__ = [
    "ArcBand",
    "Circle",
    "Ellipse",
    "LostClient",
    "LostError",
    "Point",
    "Polygon",
    "Redirected",
]


def __getattr__(name: str) -> Any:
    """The client is imported on first use: most commands never need aiohttp."""
    if name in __all__:
        return getattr(import_module("ecrf.client.lost_client"), name)
    raise AttributeError(name)
