"""Giving a shape to each finding that has only its features' ids."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.layers import DIMENSION, geometries
from ecrf.model.problems import Finding
from ecrf.snapshot.findings import outline
from ecrf.snapshot.stored_source import StoredSource


def placed(findings: list[Finding], sources: list[StoredSource]) -> Iterator[Finding]:
    """One of several features becomes one for each, so that each can be visited and ticked off."""
    wanted = {(f.layer, id_) for f in findings if not f.shape for id_ in f.ids}
    ids, shapes = pa.array(list({id_ for _, id_ in wanted}), pa.string()), {}
    for source in sources if wanted else ():
        for layer in (
            each for kind in DIMENSION for each in source.layers(kind, ["id", "x", "y", "geometry"])
        ):
            rows = layer.table.filter(pc.is_in(layer.table["id"], ids))
            if len(rows):
                drawn = (
                    shapely.points(rows["x"], rows["y"])
                    if "x" in rows.column_names
                    else geometries(rows)
                )
                for id_, shape in zip(rows["id"].to_pylist(), drawn, strict=True):
                    shapes[layer.summary.name, id_] = (
                        outline(shape) if shape.area else shapely.to_wkt(shape, 7)
                    )
    for finding in findings:
        ids = finding.ids[:1] if finding.check == "stack" else finding.ids
        found = (
            {}
            if finding.shape
            else {i: shapes[finding.layer, i] for i in ids if (finding.layer, i) in shapes}
        )
        if finding.check == "stack" and found:
            yield replace(finding, shape=found[ids[0]])
            continue
        yield from (
            replace(finding, ids=(id_,), count=1, shape=shape) for id_, shape in found.items()
        )
        if finding.count > len(found):
            yield replace(
                finding,
                ids=tuple(i for i in finding.ids if i not in found),
                count=finding.count - len(found),
            )
