"""A private copy of a database or a feed, in memory."""

import time
from functools import cached_property
from typing import Any

from ecrf.model.problems import Finding, InputError
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.readers import postgis
from ecrf.sources.readers.feeds.arcgis import ArcgisFeed
from ecrf.sources.readers.feeds.consistent import Announce, Download, Feed, FeedStamp, poll
from ecrf.sources.readers.feeds.ogc_api import OgcApiFeed
from ecrf.sources.readers.feeds.wfs import WfsFeed
from ecrf.sources.settings import ArcgisSource, OgcApiSource, PolledSource, PostgisSource, WfsSource

# Increase this when a change to the code reads the same feed differently, or a feed that says that
# it is unchanged would not be read again.
_STAMP_REVISION = 2
# An edit that goes straight to a service's database may not change its edit date.
_MAX_TRUSTED_SECONDS = 86_400


class OutdatedStamp(InputError):
    """A feed is not as its stamp says, so the stamp must not be used again."""


class DatabaseCopy:
    """A database's tables. Raises InputError."""

    stamp = None

    def __init__(self, source: PostgisSource) -> None:
        self.digest, self.layers = postgis.fetch(source)
        self.findings: list[Finding] = []


class FeedCopy:
    """A feed's layers. Raises InputError.

    `stamp` can be stored as JSON. Given the stamp of the last poll, a feed that has not been edited
    since is downloaded only if its layers are asked for.
    """

    def __init__(self, name: str, feed: Feed, last_stamp: Any) -> None:
        self._name = name
        self._feed = feed
        self._poll = poll(feed, _read_stamp(last_stamp))
        self.digest = self._poll.stamp.digest
        self.stamp = last_stamp
        if self._poll.download:
            # Without an edit mark the time is left out, so that the stamp stays the same.
            self.stamp = {
                "revision": _STAMP_REVISION,
                "downloaded_at": time.time() if self._poll.stamp.edit_mark else 0,
                **self._poll.stamp._asdict(),
            }

    @cached_property
    def _download(self) -> Download:
        if self._poll.download:
            return self._poll.download
        late = poll(self._feed, last=None)
        if late.download is None or late.stamp.digest != self.digest:
            raise OutdatedStamp(f"{self._name}: the data changed while it was read")
        return late.download

    @cached_property
    def layers(self) -> list[RawLayer]:
        return [layer.as_raw_layer(self._name) for layer in self._download.layers]

    @property
    def findings(self) -> list[Finding]:
        return self._download.findings


def _read_stamp(stored: Any) -> FeedStamp | None:
    """A source of the same name may have had files before, or been read by another release."""
    if not isinstance(stored, dict) or stored.get("revision") != _STAMP_REVISION:
        return None
    is_recent = 0 <= time.time() - stored["downloaded_at"] < _MAX_TRUSTED_SECONDS
    return FeedStamp(stored["digest"], stored["edit_mark"] if is_recent else None)


PolledCopy = DatabaseCopy | FeedCopy


def copy_polled(source: PolledSource, last_stamp: Any, announce: Announce) -> PolledCopy:
    """Raises InputError."""
    feed: Feed
    match source:
        case PostgisSource():
            return DatabaseCopy(source)
        case ArcgisSource():
            feed = ArcgisFeed(source, announce)
        case OgcApiSource():
            feed = OgcApiFeed(source, announce)
        case _:
            assert isinstance(source, WfsSource)
            feed = WfsFeed(source, announce)
    return FeedCopy(source.name, feed, last_stamp)
