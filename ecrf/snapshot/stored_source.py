"""A loaded source on disk: its canonical layers and findings. Everything else derives from it."""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from ecrf.model.layers import Kind, Layer, LayerSummary, merged
from ecrf.model.problems import Finding
from ecrf.snapshot.files import atomically
from ecrf.sources.load import LoadedSource

_INDEX = "source.json"
_OF_BOUNDARIES = (Kind.BOUNDARIES, Kind.PROVISIONING, Kind.COVERAGE)


def finding_from(fields: dict[str, Any]) -> Finding:
    return replace(Finding(**fields), ids=tuple(fields["ids"]))


def store_source(folder: Path, source: LoadedSource) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with atomically(folder) as draft:
        draft.mkdir()
        for number, layer in enumerate(source.layers):
            path = str(draft / f"{number}.arrow")
            with pa.ipc.new_file(path, layer.table.schema, options=options) as writer:
                writer.write_table(layer.table)
        drawn = [n for n, layer in enumerate(source.layers) if layer.summary.kind in _OF_BOUNDARIES]
        digest = hashlib.sha256()
        for number in drawn:
            digest.update(source.layers[number].summary.name.encode())
            digest.update((draft / f"{number}.arrow").read_bytes())
        index = {
            "boundaries_digest": digest.hexdigest() if drawn else "",
            "layers": [asdict(layer.summary) for layer in source.layers],
            "findings": [asdict(finding) for finding in source.findings],
            "modified": source.modified,
        }
        (draft / _INDEX).write_text(json.dumps(index))


class StoredSource:
    def __init__(self, folder: Path) -> None:
        index = json.loads((folder / _INDEX).read_text())
        self.folder = folder
        self.summaries = [LayerSummary(**summary) for summary in index["layers"]]
        self.findings = [finding_from(finding) for finding in index["findings"]]
        self.modified: float = index["modified"]
        self.boundaries_digest: str = index["boundaries_digest"]

    def layers(self, kind: Kind, columns: list[str] | None = None) -> list[Layer]:
        layers = []
        for number, summary in enumerate(self.summaries):
            if summary.kind == kind:
                with pa.OSFile(str(self.folder / f"{number}.arrow")) as file:
                    names = pa.ipc.open_file(file).schema.names
                    wanted = [at for at, name in enumerate(names) if name in (columns or ())]
                    options = pa.ipc.IpcReadOptions(included_fields=wanted)
                    layers.append(
                        Layer(summary, pa.ipc.open_file(file, options=options).read_all())
                    )
        return layers

    def table(self, kind: Kind) -> pa.Table:
        return merged(self.layers(kind), kind)
