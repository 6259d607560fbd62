"""A loaded source on disk. Everything else in a snapshot is compiled from these.

A source is a folder that holds one Arrow file for each canonical layer (`0.arrow`, `1.arrow`, ...)
and `source.json`, which has the layers' summaries, their checksums, and the findings from
loading. Later releases must be able to read this format.
"""

import hashlib
from dataclasses import asdict, replace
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


def finding_from_json(fields: dict[str, Any]) -> Finding:
    """Rebuild a finding that was stored with `asdict`. JSON turns its tuple of ids into a list."""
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
            with pa.ipc.new_file(path, layer.table.schema, options=options) as writer:
                writer.write_table(layer.table)
        summaries = [layer.summary for layer in source.layers]
        manifest = {
            "boundaries_digest": _boundaries_digest(draft, summaries),
            "layers": [asdict(summary) for summary in summaries],
            "layer_checksums": _layer_checksums(draft, len(summaries)),
            "findings": [asdict(finding) for finding in source.findings],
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
        self._checksums: list[str] | None = manifest.get("layer_checksums")

    def verify(self) -> None:
        """Raise DamagedFile unless every layer is whole."""
        for number in range(len(self.summaries)):
            self._verify_layer(number)

    def write_manifest_again(self) -> None:
        """Write `source.json` and its copy. A whole source in format 1 gets checksums."""
        if self._checksums is None:
            self.verify()
        path = self.folder / MANIFEST
        manifest = read_json_or_copy(path, MANIFEST_KEYS_IN_FORMAT_1).content
        write_json_with_copy(path, manifest | {"layer_checksums": self._checksums})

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

    def table(self, kind: Kind) -> pa.Table:
        """Read all the layers of one kind as one table."""
        return merge_layers(self.layers(kind), kind)

    def _verify_layer(self, number: int) -> None:
        path = _layer_path(self.folder, number)
        try:
            if self._checksums is None:
                self._verify_without_checksums()
                self._checksums = _layer_checksums(self.folder, len(self.summaries))
            if checksum_of_file(path) != self._checksums[number]:
                raise DamagedFile(path, CHECKSUM_MISMATCH)
        except FileNotFoundError:
            raise DamagedFile(path, "it is missing") from None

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
        self._verify_layer(number)
        with pa.OSFile(str(_layer_path(self.folder, number))) as file:
            names = pa.ipc.open_file(file).schema.names
            wanted = [position for position, name in enumerate(names) if name in columns]
            # Arrow takes an empty list to mean every column.
            options = pa.ipc.IpcReadOptions(included_fields=wanted)
            return pa.ipc.open_file(file, options=options).read_all()
