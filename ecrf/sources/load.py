"""Loading one source: opening its layers, recognizing them, and making them canonical.

`sources_of` lists the sources in the config. `open_source` takes a private copy of one and gives it
an id, so the caller can skip `OpenSource.load` if it has loaded that id before.
"""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from ecrf.model.layers import UNRECOGNIZED, Kind, Layer, LayerSummary
from ecrf.model.problems import Finding, InputError
from ecrf.model.text import list_some
from ecrf.platform.files import temporary_folder
from ecrf.sources.canonical.convert import ConvertedLayer, convert_layer
from ecrf.sources.canonical.empty_layers import report_empty_layers
from ecrf.sources.canonical.field_rules import check_fields
from ecrf.sources.canonical.uri_table import UriTable, read_uri_table
from ecrf.sources.discover import TABLE_EXTENSIONS, FileSource, Stamp, find_sources, stamp_of
from ecrf.sources.other_formats import OtherFormatError
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.readers.gdal import open_gdal_layers
from ecrf.sources.readers.integrity import read_head
from ecrf.sources.readers.polled import PolledCopy, copy_polled
from ecrf.sources.readers.staging import Dataset, StagedSource
from ecrf.sources.readers.table_layers import open_table_layers
from ecrf.sources.schema.missing_layers import report_missing_layers
from ecrf.sources.schema.profile import BUILT_IN_FOLDER, Profile, built_in_names, load_profile
from ecrf.sources.schema.recognize import Reading, Recognition, recognize_layers
from ecrf.sources.settings import DataSettings, PolledSource

Source = FileSource | PolledSource
# Called with what is being done, and with how much of the source is done, from 0 to 1.
Progress = Callable[[str, float], None]

# Increase this when a change to the code reads the same files differently. It is part of every
# source's stamp and id, so each source is then read again.
_READER_REVISION = 1
# A source that is held or rolled back is known by its id, so a new built-in profile must not change
# the ids in a state directory. List each new one here.
_PROFILES_NOT_IN_IDS = ("nad",)
# Keys that show a .json file to be GeoJSON or Esri JSON.
_GIS_JSON_KEY = re.compile(rb'"(features|fields|Feature\w*)"')
# An address needs a number, a street and two coordinates. A .txt file with fewer columns is prose.
_MIN_TEXT_FILE_COLUMNS = 4


def no_progress(doing: str, done: float) -> None:
    """Take the place of a progress bar."""


class NothingRecognized(InputError):
    """No profile describes any layer of the source, so it may not be meant as data at all."""


@dataclass(frozen=True)
class LoadedSource:
    """A source's canonical layers. Those that are unused or unrecognized have empty tables."""

    layers: list[Layer]
    findings: list[Finding]
    modified: float  # when the files last changed, or when a polled source was fetched


@dataclass(frozen=True)
class UnreadableFile:
    """A dataset, or a member of a zip, that cannot be opened."""

    label: str
    error: str  # It names the file too.
    is_other_format: bool = False  # Nothing is wrong with it, but its format is not read.


@dataclass(frozen=True)
class ReadableLayers:
    """The layers of a source's datasets that open, and the datasets that do not."""

    layers: list[RawLayer]
    unreadable: list[UnreadableFile]


def sources_of(settings: DataSettings, skip: tuple[Path, ...] = ()) -> list[Source]:
    """List the polled sources, and then those in files. `skip` lists paths that are not data."""
    if settings.uri_table:
        skip = (*skip, settings.uri_table)
    sources: list[Source] = [*settings.polled, *find_sources(settings.paths, skip)]
    if len({source.name for source in sources}) < len(sources):
        raise InputError("a polled source has the same name as a file or folder of the data")
    return sources


def choose_profile(source: Source, settings: DataSettings) -> str | Path | None:
    """`[data] profile` overrides a folder's profile.toml, but not a source's own profile."""
    if isinstance(source, FileSource):
        return source.own_profile or settings.profile or source.profile
    return source.profile or settings.profile


def _dump_reading_settings(settings: DataSettings) -> str:
    """Return the settings that change how the same files are read."""
    return settings.model_dump_json(include={"crs", "time_zone", "uri_template"})


def stamp(source: FileSource, settings: DataSettings) -> Stamp:
    """Return a cheap value that changes with the source's files, profile, URI table or settings."""
    try:
        files = source.files()
    except OSError:
        files = list(source.datasets)
    for other_input in (choose_profile(source, settings), settings.uri_table):
        if other_input:
            files.append(Path(other_input))
    return [*stamp_of(files), [_READER_REVISION, _dump_reading_settings(settings)]]


def _open_layers(
    dataset: Dataset, on_error: Callable[[str, InputError], None] | None = None
) -> list[RawLayer]:
    """Open a dataset with its reader. A .txt or .json file that is not data has no layers."""
    path = dataset.path
    if path.suffix == ".txt":
        try:
            layers = open_table_layers(dataset)
        except InputError:
            return []
        return [layer for layer in layers if len(layer.fields) >= _MIN_TEXT_FILE_COLUMNS]
    if path.is_file() and not read_head(path).strip(b"\0"):
        raise InputError(f"{dataset.label} cannot be read whole: it is empty")
    if path.suffix in TABLE_EXTENSIONS:
        return open_table_layers(dataset)
    # Without its zero bytes, UTF-16 can be searched like ASCII.
    if path.suffix == ".json" and not _GIS_JSON_KEY.search(read_head(path).replace(b"\0", b"")):
        return []
    return open_gdal_layers(dataset, on_error)


def _unread_layer(layer: RawLayer, kind: str, profile_name: str) -> Layer:
    summary = LayerSummary(
        name=layer.name,
        file=layer.file,
        kind=kind,
        profile=profile_name,
        read=0,
        used=0,
        reported=0,
    )
    return Layer(summary, pa.table({}))


def _report_unrecognized(layer: RawLayer, refusal: str | None) -> Finding:
    """A layer with a standard's field names is surely meant to be served, so that is critical."""
    if refusal:
        message = f"not used: {refusal}. `ecrf inspect` drafts a profile for {layer.file}"
        return Finding("unrecognized-layer", "critical", layer.name, message)
    message = f"not used: no profile describes this layer of {layer.file}"
    return Finding("unrecognized-layer", "warning", layer.name, message)


def _report_misfit(layer: RawLayer, recognition: Recognition) -> Iterator[Finding]:
    if recognition.misfit:
        message = (
            f"it is read as a standard's {recognition.readings[0].rule.name[0]}, but"
            f" {recognition.misfit}."
            f" `ecrf inspect` with no profile drafts one for {layer.file}"
        )
        yield Finding("schema-misfit", "critical", layer.name, message)


class OpenSource:
    """A private copy of a source, in `folder` or in memory, which later edits cannot affect.

    `id` is a hash of the data and of how it is to be read, so it is the same on every replica.
    A feed also has a `feed_stamp`. Passed as `last_stamp` next time, it can save a download.
    """

    def __init__(
        self,
        source: Source,
        settings: DataSettings,
        folder: Path,
        last_stamp: Any = None,
        progress: Progress = no_progress,
    ) -> None:
        self.name = source.name
        self._settings = settings
        profile_name = choose_profile(source, settings)
        self.profile: Profile | None = load_profile(profile_name) if profile_name else None
        self._uri_table = read_uri_table(settings.uri_table) if settings.uri_table else UriTable()

        self._copy: StagedSource | PolledCopy
        if isinstance(source, FileSource):
            self._copy = StagedSource(source, folder)
            self._modified = self._copy.modified
            self.feed_stamp = None
        else:
            self._copy = copy_polled(source, last_stamp, lambda doing: progress(doing, 0))
            self._modified = time.time()
            self.feed_stamp = self._copy.stamp
        digest = self._copy.digest
        self.id = hashlib.sha256((digest + self._describe_reading()).encode()).hexdigest()[:32]

    def _describe_reading(self) -> str:
        """Return text that covers everything but the data on which the result depends."""
        if self.profile:
            profiles = [self.profile.model_dump_json()]
            if any(rule.file for rule in self.profile.layer):
                profiles.append(self.name)
        else:
            profiles = [
                (BUILT_IN_FOLDER / f"{name}.toml").read_text("utf-8")
                for name in built_in_names()
                if name not in _PROFILES_NOT_IN_IDS
            ]
        settings = _dump_reading_settings(self._settings)
        return repr((_READER_REVISION, profiles, self._uri_table, settings))

    @cached_property
    def layers(self) -> list[RawLayer]:
        """The source's layers. Files are unpacked and checked only when these are first needed."""
        if not isinstance(self._copy, StagedSource):
            return self._copy.layers
        return [layer for dataset in self._copy.datasets() for layer in _open_layers(dataset)]

    def readable_layers(self) -> ReadableLayers:
        """Open what can be opened, to show it. Answers never come from only part of a source.

        A layer that opens may still raise InputError when its features are read.
        """
        if not isinstance(self._copy, StagedSource):
            return ReadableLayers(self.layers, unreadable=[])
        layers: list[RawLayer] = []
        unreadable: list[UnreadableFile] = []

        def note(label: str, error: InputError) -> None:
            unreadable.append(UnreadableFile(label, str(error)))

        for dataset in self._copy.datasets(on_error=note):
            try:
                layers += _open_layers(dataset, on_error=note)
            except InputError as error:
                note(dataset.label, error)
        for label, advice in self._copy.unread.items():
            unreadable.append(UnreadableFile(label, advice, is_other_format=True))
        return ReadableLayers(layers, unreadable)

    @cached_property
    def _recognitions(self) -> list[Recognition]:
        return recognize_layers(self.layers, self.profile, self.name)

    def load(self, progress: Progress = no_progress) -> LoadedSource:
        """Read and convert every layer. Raises InputError if the source cannot be used whole."""
        progress("opening", 0)
        rules = [reading.rule for each in self._recognitions for reading in each.readings]
        unread_files = self._copy.unread if isinstance(self._copy, StagedSource) else {}
        if unread_files and not self.layers:
            raise OtherFormatError("\n".join(unread_files.values()))
        if all(rule.kind == Kind.UNUSED for rule in rules) and not self._is_set_aside():
            raise NothingRecognized(self._nothing_recognized_message())

        layers: list[Layer] = []
        findings = [
            Finding("unrecognized-layer", "warning", label, message)
            for label, message in unread_files.items()
        ]
        total_features = sum(layer.count for layer in self.layers) or 1
        features_done = 0
        for raw_layer, recognition in zip(self.layers, self._recognitions, strict=True):
            progress(f"reading {raw_layer.name}", features_done / total_features)
            for converted in self._convert(raw_layer, recognition):
                layers.append(converted.layer)
                findings += converted.findings
            findings += _report_misfit(raw_layer, recognition)
            features_done += raw_layer.count
        findings += report_missing_layers(self.profile, rules, self.name)
        findings += report_empty_layers([layer.summary for layer in layers], self.name)
        if not isinstance(self._copy, StagedSource):
            findings += self._copy.findings
        # A zone layer that is read once for each service gives the same findings each time.
        return LoadedSource(layers, list(dict.fromkeys(findings)), self._modified)

    def field_findings(self) -> list[Finding]:
        """Check the layers against their standards' field tables.

        `load` leaves this out, since it means reading every field. A layer that does not fit its
        standard at all has one finding already.
        """
        readings = chain.from_iterable(
            each.readings for each in self._recognitions if not each.misfit
        )
        return [finding for reading in readings for finding in check_fields(reading)]

    def _is_set_aside(self) -> bool:
        """Whether a user's profile says of every layer that it is unused, which is no fault."""
        return bool(self.layers) and all(
            each.readings and not each.readings[0].rule.is_standard for each in self._recognitions
        )

    def _nothing_recognized_message(self) -> str:
        names = list(dict.fromkeys(layer.name for layer in self.layers))
        listed = list_some(names) or "none"
        wanted = f"is named in {self.profile.name}" if self.profile else "is in a known schema"
        refusals = (
            f"; as for {layer.name}, {recognition.refusal}"
            for layer, recognition in zip(self.layers, self._recognitions, strict=True)
            if recognition.refusal
        )
        return f"{self.name}: no layer {wanted} (layers: {listed}){next(refusals, '')}"

    def _convert(self, layer: RawLayer, recognition: Recognition) -> Iterator[ConvertedLayer]:
        readings = recognition.readings
        if not readings:
            unread = _unread_layer(layer, UNRECOGNIZED, profile_name="")
            yield ConvertedLayer(unread, [_report_unrecognized(layer, recognition.refusal)])
        for reading in readings:
            if reading.rule.kind == Kind.UNUSED:
                unused = _unread_layer(layer, Kind.UNUSED.value, reading.profile.name)
                yield ConvertedLayer(unused, findings=[])
            else:
                yield from self.convert(reading)

    def convert(self, reading: Reading) -> Iterator[ConvertedLayer]:
        """Read one of the source's layers in one way. Raises InputError if it cannot be used."""
        return convert_layer(reading, self._settings, self._uri_table)


@contextmanager
def open_source(
    source: Source,
    settings: DataSettings,
    scratch: Path | None = None,
    last_stamp: Any = None,
    progress: Progress = no_progress,
) -> Iterator[OpenSource]:
    """Copy or fetch a source into a temporary folder under `scratch`, and remove it afterwards."""
    with temporary_folder(scratch) as folder:
        yield OpenSource(source, settings, folder, last_stamp, progress)
