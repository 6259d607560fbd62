"""A loaded source on disk. Everything else in a snapshot is compiled from these.

A source is a folder that holds one Arrow file for each canonical layer (`0.arrow`, `1.arrow`, ...)
and `source.json`, which has the layers' summaries, in the same order, and the findings from
loading. Later releases must be able to read this format.
"""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from ecrf.model.layers import Kind, Layer, LayerSummary, merge_layers
from ecrf.model.problems import Finding
from ecrf.snapshot.files import write_atomically
from ecrf.sources.load import LoadedSource

_MANIFEST = "source.json"
# The kinds of layer from which `compile_boundaries` takes its polygons.
_BOUNDARY_KINDS = (Kind.BOUNDARIES, Kind.PROVISIONING, Kind.COVERAGE)


def finding_from_json(fields: dict[str, Any]) -> Finding:
    """Rebuild a finding that was stored with `asdict`. JSON turns its tuple of ids into a list."""
    return replace(Finding(**fields), ids=tuple(fields["ids"]))


def _layer_path(folder: Path, number: int) -> Path:
    return folder / f"{number}.arrow"


def _boundaries_digest(folder: Path, layers: list[Layer]) -> str:
    """Hash the boundary layers that were written to `folder`. Return "" if there are none."""
    numbers = [n for n, layer in enumerate(layers) if layer.summary.kind in _BOUNDARY_KINDS]
    if not numbers:
        return ""
    digest = hashlib.sha256()
    for number in numbers:
        digest.update(layers[number].summary.name.encode())
        digest.update(_layer_path(folder, number).read_bytes())
    return digest.hexdigest()


def write_source(folder: Path, source: LoadedSource) -> None:
    """Store a source as `folder`, which appears complete or not at all."""
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with write_atomically(folder) as draft:
        draft.mkdir()
        for number, layer in enumerate(source.layers):
            path = str(_layer_path(draft, number))
            with pa.ipc.new_file(path, layer.table.schema, options=options) as writer:
                writer.write_table(layer.table)
        manifest = {
            "boundaries_digest": _boundaries_digest(draft, source.layers),
            "layers": [asdict(layer.summary) for layer in source.layers],
            "findings": [asdict(finding) for finding in source.findings],
            "modified": source.modified,
        }
        (draft / _MANIFEST).write_text(json.dumps(manifest))


class StoredSource:
    """A source that `write_source` stored. Its tables are read from disk at each call."""

    def __init__(self, folder: Path) -> None:
        manifest = json.loads((folder / _MANIFEST).read_text())
        self.folder = folder
        self.summaries = [LayerSummary(**summary) for summary in manifest["layers"]]
        self.findings = [finding_from_json(finding) for finding in manifest["findings"]]
        self.modified: float = manifest["modified"]
        # An upload that changes only addresses keeps this digest, and so its compiled boundaries.
        self.boundaries_digest: str = manifest["boundaries_digest"]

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

    def _read_table(self, number: int, columns: list[str]) -> pa.Table:
        with pa.OSFile(str(_layer_path(self.folder, number))) as file:
            names = pa.ipc.open_file(file).schema.names
            wanted = [position for position, name in enumerate(names) if name in columns]
            # Arrow takes an empty list to mean every column.
            options = pa.ipc.IpcReadOptions(included_fields=wanted)
            return pa.ipc.open_file(file, options=options).read_all()
