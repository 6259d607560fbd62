"""Loading one source: its layers, recognized and made canonical."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from ecrf.model.layers import UNRECOGNIZED, Kind, Layer, LayerSummary
from ecrf.model.problems import Finding, InputError
from ecrf.sources import arcgis, postgis
from ecrf.sources.agencies import UriTable, read_uri_table
from ecrf.sources.canonical import canonical_layers
from ecrf.sources.discover import TABLES, FileSource, Stamp, find_sources, stamp_of
from ecrf.sources.field_rules import field_findings
from ecrf.sources.gdal import gdal_layers
from ecrf.sources.integrity import head
from ecrf.sources.profile import BUILT_IN, Profile, built_in_names, load_profile
from ecrf.sources.raw import RawLayer
from ecrf.sources.recognize import Reading, recognize
from ecrf.sources.settings import ArcgisSource, DataSettings, PolledSource, PostgisSource
from ecrf.sources.staging import Dataset, Staging
from ecrf.sources.table_layers import table_layers

Source = FileSource | PolledSource
# Told what is being done, and how much of the source is done, from 0 to 1.
Progress = Callable[[str, float], None]

# Raised when the same files would now be read differently, so that they are read again.
_READER_REVISION = 1


class NothingRecognized(InputError):
    pass


@dataclass(frozen=True)
class LoadedSource:
    layers: list[Layer]
    findings: list[Finding]
    modified: float


def sources_of(settings: DataSettings, skip: tuple[Path, ...] = ()) -> list[Source]:
    sources: list[Source] = [*settings.polled]
    table = settings.uri_table.absolute() if settings.uri_table else None
    sources += find_sources(settings.paths, (*skip, table) if table else skip)
    if len({source.name for source in sources}) < len(sources):
        raise InputError("a polled source has the same name as a file or folder of the data")
    return sources


def _profile_name(source: Source, settings: DataSettings) -> str | Path | None:
    if isinstance(source, FileSource):
        return settings.profile or source.profile
    return source.profile or settings.profile


def stamp(source: FileSource, settings: DataSettings) -> Stamp:
    """Changes when anything does that the source is read from, or with."""
    aids = (_profile_name(source, settings), settings.uri_table)
    try:
        files = source.files()
    except OSError:
        files = list(source.datasets)
    how = [_READER_REVISION, _reading_settings(settings)]
    return [*stamp_of([*files, *(Path(aid) for aid in aids if aid)]), how]  # type: ignore[list-item]


def _reading_settings(settings: DataSettings) -> str:
    return settings.model_dump_json(include={"crs", "time_zone", "uri_template"})


def _layers_in(dataset: Dataset) -> list[RawLayer]:
    """Files called .txt or .json are often not data at all, and are then passed over."""
    suffix = dataset.path.suffix
    if suffix != ".txt" and dataset.path.is_file() and not head(dataset.path).strip(b"\0"):
        raise InputError(f"{dataset.label} cannot be read whole: it is empty")
    if suffix == ".json" and not re.search(
        rb'"(features|fields|Feature\w*)"', head(dataset.path).replace(b"\0", b"")
    ):
        return []
    if suffix not in TABLES:
        return gdal_layers(dataset)
    try:
        layers = table_layers(dataset)
    except InputError:
        if suffix != ".txt":
            raise
        return []
    return [layer for layer in layers if suffix != ".txt" or len(layer.fields) > 3]


class OpenSource:
    """A source, held still. `id` is the same wherever the same data is read in the same way."""

    def __init__(self, source: Source, settings: DataSettings, folder: Path) -> None:
        self.name = source.name
        self._settings = settings
        name = _profile_name(source, settings)
        self.profile: Profile | None = load_profile(name) if name else None
        self._uris = read_uri_table(settings.uri_table) if settings.uri_table else UriTable()
        self._modified = time.time()
        self._find_layers: Callable[[], list[RawLayer]]
        if isinstance(source, PostgisSource):
            digest, layers = postgis.fetch(source)
            self._find_layers = lambda: layers
        else:
            if isinstance(source, ArcgisSource):
                source = arcgis.fetch(source, folder / "fetched")
            assert isinstance(source, FileSource)
            staging = Staging(source, folder)
            digest, self._modified = staging.digest, staging.modified
            self._find_layers = lambda: [
                layer for dataset in staging.datasets() for layer in _layers_in(dataset)
            ]
        self.id = hashlib.sha256((digest + self._how_it_is_read()).encode()).hexdigest()[:32]

    def _how_it_is_read(self) -> str:
        if self.profile:
            profiles = [self.profile.model_dump_json()]
        else:
            profiles = [(BUILT_IN / f"{name}.toml").read_text() for name in built_in_names()]
        return repr((_READER_REVISION, profiles, self._uris, _reading_settings(self._settings)))

    @cached_property
    def layers(self) -> list[RawLayer]:
        return self._find_layers()

    def load(self, progress: Progress = lambda doing, done: None) -> LoadedSource:
        progress("opening", 0)
        readings = recognize(self.layers, self.profile)
        if not any(reading.rule.kind != Kind.UNUSED for each in readings for reading in each):
            names = ", ".join(layer.name for layer in self.layers) or "none"
            how = f"is named in {self.profile.name}" if self.profile else "is in a known schema"
            raise NothingRecognized(
                f"{self.name}: no layer {how} (layers: {names}). `ecrf inspect` drafts a profile"
            )
        loaded = LoadedSource([], [], self._modified)
        total, done = sum(layer.count for layer in self.layers) or 1, 0
        for layer, its_readings in zip(self.layers, readings, strict=True):
            progress(f"reading {layer.name}", done / total)
            done += layer.count
            self._add(loaded, layer, its_readings)
        loaded.findings.extend(self._absent_layers(readings))
        loaded.findings[:] = dict.fromkeys(loaded.findings)
        return loaded

    def field_findings(self) -> list[Finding]:
        """Against the standards' field tables. Loading skips this, since it reads every field."""
        readings = (reading for each in recognize(self.layers, self.profile) for reading in each)
        return [finding for reading in readings for finding in field_findings(reading)]

    def _add(self, loaded: LoadedSource, layer: RawLayer, readings: list[Reading]) -> None:
        for reading in readings:
            if reading.rule.kind == Kind.UNUSED:
                loaded.layers.append(_unread(layer, Kind.UNUSED.value, reading.profile.name))
                continue
            for canonical, findings in canonical_layers(reading, self._settings, self._uris):
                loaded.layers.append(canonical)
                loaded.findings.extend(findings)
        if not readings:
            loaded.layers.append(_unread(layer, UNRECOGNIZED, ""))
            message = f"not used: no profile describes this layer of {layer.file}"
            loaded.findings.append(Finding("unrecognized-layer", "warning", layer.name, message))

    def _absent_layers(self, readings: list[list[Reading]]) -> Iterator[Finding]:
        found = [reading.rule for each in readings for reading in each]
        for rule in self.profile.layer if self.profile else ():
            if not rule.table and rule.kind != Kind.UNUSED and rule not in found:
                message = f"the profile names this layer, but {self.name} does not have it"
                yield Finding("missing-layer", "warning", rule.name[0], message)


def _unread(layer: RawLayer, kind: str, profile: str) -> Layer:
    summary = LayerSummary(layer.name, layer.file, kind, profile, read=0, used=0, reported=0)
    return Layer(summary, pa.table({}))


@contextmanager
def open_source(
    source: Source, settings: DataSettings, scratch: Path | None = None
) -> Iterator[OpenSource]:
    with TemporaryDirectory(prefix="ecrf-", dir=scratch) as folder:
        yield OpenSource(source, settings, Path(folder))
