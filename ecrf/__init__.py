"""An NG9-1-1 routing and validation server, which speaks LoST (RFC 5222).

The Python API of this package is a LoST client, and the shapes and errors that go with it:

    async with ecrf.LostClient("http://127.0.0.1:8080/lost") as client:
        response = await client.find_service(ecrf.Point(latitude=41.281, longitude=-99.839))
        print(response.mappings[0].uris)

The subpackages are internal. To read the server, start with docs/architecture.md.
"""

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
    """Import the client on first use, because it needs aiohttp and most commands do not."""
    if name in __all__:
        return getattr(import_module("ecrf.client.lost_client"), name)
    raise AttributeError(name)
