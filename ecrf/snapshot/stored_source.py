"""A loaded source on disk. Everything else in a snapshot is compiled from these.

A source is a folder that holds one Arrow file for each canonical layer (`0.arrow`, `1.arrow`, ...)
and `source.json`, which has the layers' summaries, their checksums, and the findings from
loading. Each file has a copy, because the original upload may be gone by the time one is damaged.
Later releases must be able to read this format.
"""

import hashlib
import shutil
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from ecrf.model.layers import Kind, Layer, LayerSummary, merge_layers
from ecrf.model.problems import Finding
from ecrf.snapshot.checksums import (
    CHECKSUM_MISMATCH,
    DamagedFile,
    checksum_of_file,
    copy_path,
    encode_checked_json,
    read_json_or_copy,
    write_json_with_copy,
)
from ecrf.snapshot.files import write_atomically
from ecrf.sources.load import LoadedSource

MANIFEST = "source.json"
MANIFEST_KEYS_IN_FORMAT_1 = ("boundaries_digest", "layers", "findings", "modified")
# The kinds of layer from which `compile_boundaries` takes its polygons.
_BOUNDARY_KINDS = (Kind.BOUNDARIES, Kind.PROVISIONING, Kind.COVERAGE)
_FIELDS_OF_UNJUDGED_FINDING = ("check", "severity", "layer", "message", "ids", "count", "shape")


def finding_to_json(finding: Finding) -> dict[str, Any]:
    """Return a finding's stored form. One that is not judged has the fields that it always had."""
    values = asdict(finding)
    del values["source_id"]
    if finding.harm is None:
        return {name: values[name] for name in _FIELDS_OF_UNJUDGED_FINDING}
    return values


def finding_from_json(fields: dict[str, Any]) -> Finding:
    """Rebuild a stored finding. JSON turns its tuple of ids into a list."""
    return replace(Finding(**fields), ids=tuple(fields["ids"]))


def _layer_path(folder: Path, number: int) -> Path:
    return folder / f"{number}.arrow"


def _boundaries_digest(folder: Path, layers: list[LayerSummary]) -> str:
    """Hash the boundary layers that were written to `folder`. Return "" if there are none."""
    numbers = [n for n, layer in enumerate(layers) if layer.kind in _BOUNDARY_KINDS]
    if not numbers:
        return ""
    digest = hashlib.sha256()
    for number in numbers:
        digest.update(layers[number].name.encode())
        digest.update(_layer_path(folder, number).read_bytes())
    return digest.hexdigest()


def _layer_checksums(folder: Path, layer_count: int) -> list[str]:
    return [checksum_of_file(_layer_path(folder, number)) for number in range(layer_count)]


def write_source(folder: Path, source: LoadedSource) -> None:
    """Store a source as `folder`, which appears complete or not at all."""
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with write_atomically(folder) as draft:
        draft.mkdir()
        for number, layer in enumerate(source.layers):
            path = str(_layer_path(draft, number))
            with (
                pa.OSFile(path, "wb") as sink,
                pa.ipc.new_file(sink, layer.table.schema, options=options) as writer,
            ):
                writer.write_table(layer.table)
            shutil.copyfile(path, copy_path(Path(path)))
        summaries = [layer.summary for layer in source.layers]
        manifest = {
            "boundaries_digest": _boundaries_digest(draft, summaries),
            "layers": [asdict(summary) for summary in summaries],
            "layer_checksums": _layer_checksums(draft, len(summaries)),
            "findings": [finding_to_json(finding) for finding in source.findings],
            "unused_features": [layer.unused_features for layer in source.layers],
            "dropped_digests": [layer.dropped_digests for layer in source.layers],
            "modified": source.modified,
        }
        for manifest_path in (draft / MANIFEST, copy_path(draft / MANIFEST)):
            manifest_path.write_bytes(encode_checked_json(manifest))


class StoredSource:
    """A source that `write_source` stored. Its tables are read from disk at each call.

    Opening or reading it raises DamagedFile if the files that this needs are not whole.
    """

    def __init__(self, folder: Path) -> None:
        manifest = read_json_or_copy(folder / MANIFEST, MANIFEST_KEYS_IN_FORMAT_1).content
        self.folder = folder
        try:
            self.summaries = [LayerSummary(**summary) for summary in manifest["layers"]]
            self.findings = [finding_from_json(finding) for finding in manifest["findings"]]
        except (KeyError, TypeError):  # A file in format 1 has no checksum to show this earlier.
            raise DamagedFile(folder / MANIFEST, "it has unknown or missing fields") from None
        self.modified: float = manifest["modified"]
        # An upload that changes only addresses keeps this digest, and so its compiled boundaries.
        self.boundaries_digest: str = manifest["boundaries_digest"]
        self._stored_checksums: list[str] | None = manifest.get("layer_checksums")
        self._is_format_1 = self._stored_checksums is None

    def verify(self) -> None:
        """Raise DamagedFile unless every layer is whole, in its file or in the copy."""
        for number in range(len(self.summaries)):
            self._whole_layer_path(number)

    def damaged_layer_files(self) -> list[DamagedFile]:
        """Check the file of each layer and its copy. A source in format 1 has no copies yet."""
        if self._is_format_1:
            return []
        return [
            damage
            for number in range(len(self.summaries))
            for path in self._layer_files(number)
            if (damage := self._damage_to(path, number))
        ]

    def restore_files(self) -> None:
        """Write each damaged file again from its copy, or the reverse, and migrate format 1.

        Raises DamagedFile if a layer is lost in both.
        """
        for number in range(len(self.summaries)):
            whole = self._whole_layer_path(number)
            for path in self._layer_files(number):
                if self._damage_to(path, number):
                    with write_atomically(path) as draft:
                        shutil.copyfile(whole, draft)
        # This comes last, because a manifest with checksums says that the layers have copies.
        path = self.folder / MANIFEST
        manifest = read_json_or_copy(path, MANIFEST_KEYS_IN_FORMAT_1).content
        write_json_with_copy(path, manifest | {"layer_checksums": self._checksums})
        self._is_format_1 = False

    @property
    def features_digest(self) -> str:
        """A hash of the layers as they were read. Unlike the id, it survives a second export."""
        layers = zip(self.summaries, self._checksums, strict=True)
        parts = sorted(f"{layer.kind} {layer.service} {checksum}" for layer, checksum in layers)
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]

    def layers(self, kind: Kind, columns: list[str] | None = None) -> list[Layer]:
        """Read the layers of one kind.

        If `columns` is given, a layer is read with only those of them that it has. A layer that
        has none of them is read whole.
        """
        return [
            Layer(summary, self._read_table(number, columns or []))
            for number, summary in enumerate(self.summaries)
            if summary.kind == kind
        ]

    def unused_features(self, layer_name: str) -> dict[str, dict[str, Any]]:
        """Return a layer's `unused_features`, by id. Earlier releases stored none."""
        manifest = read_json_or_copy(self.folder / MANIFEST, MANIFEST_KEYS_IN_FORMAT_1).content
        of_layers = zip(self.summaries, manifest.get("unused_features", ()), strict=False)
        return {
            fields["id"]: fields
            for summary, features in of_layers
            if summary.name == layer_name
            for fields in features
        }

    def dropped_digests(self) -> dict[str, dict[str, str]]:
        """Return the layers' `dropped_digests`, by their names. Earlier releases stored none."""
        manifest = read_json_or_copy(self.folder / MANIFEST, MANIFEST_KEYS_IN_FORMAT_1).content
        by_name: dict[str, dict[str, str]] = {}
        for layer, digests in zip(
            self.summaries, manifest.get("dropped_digests", ()), strict=False
        ):
            by_name.setdefault(layer.name, {}).update(digests)
        return by_name

    def table(self, kind: Kind) -> pa.Table:
        """Read all the layers of one kind as one table."""
        return merge_layers(self.layers(kind), kind)

    @cached_property
    def _checksums(self) -> list[str]:
        if self._stored_checksums is not None:
            return self._stored_checksums
        self._verify_without_checksums()
        return _layer_checksums(self.folder, len(self.summaries))

    def _layer_files(self, number: int) -> list[Path]:
        path = _layer_path(self.folder, number)
        return [path, copy_path(path)]

    def _damage_to(self, path: Path, number: int) -> DamagedFile | None:
        try:
            is_whole = checksum_of_file(path) == self._checksums[number]
        except FileNotFoundError:
            return DamagedFile(path, "it is missing")
        except DamagedFile as damage:
            return damage
        return None if is_whole else DamagedFile(path, CHECKSUM_MISMATCH)

    def _whole_layer_path(self, number: int) -> Path:
        path, copy = self._layer_files(number)
        damage = self._damage_to(path, number)
        if damage is None:
            return path
        if self._damage_to(copy, number):
            raise damage
        return copy

    def _verify_without_checksums(self) -> None:
        """In format 1, only the boundaries have a digest. The other layers must at least decode."""
        for number in range(len(self.summaries)):
            path = _layer_path(self.folder, number)
            if not path.exists():
                raise DamagedFile(path, "it is missing")
            content = path.read_bytes()
            try:
                pa.ipc.open_file(content).read_all().validate(full=True)
            except (OSError, ValueError, pa.ArrowException):
                raise DamagedFile(path, "it is cut short or overwritten") from None
        if _boundaries_digest(self.folder, self.summaries) != self.boundaries_digest:
            raise DamagedFile(self.folder, "its boundaries do not match their digest")

    def _read_table(self, number: int, columns: list[str]) -> pa.Table:
        with pa.OSFile(str(self._whole_layer_path(number))) as file:
            names = pa.ipc.open_file(file).schema.names
            wanted = [position for position, name in enumerate(names) if name in columns]
            # Arrow takes an empty list to mean every column.
            options = pa.ipc.IpcReadOptions(included_fields=wanted)
            return pa.ipc.open_file(file, options=options).read_all()
