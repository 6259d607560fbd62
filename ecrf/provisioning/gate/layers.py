"""The rules about layers that can be lost with no other rule noticing, because they are small."""

from collections.abc import Iterator

from ecrf.model.layers import UNRECOGNIZED, Kind, LayerSummary
from ecrf.model.text import counted
from ecrf.provisioning.gate.comparison import Comparison
from ecrf.provisioning.gate.harm import Harm, Rule
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.snapshot.snapshot import SourceSummary

_NAMES = {
    Kind.PROVISIONING: "provisioning boundaries",
    Kind.PLACES: "outlines of places",
    Kind.MILE_MARKERS: "mile markers",
    Kind.STREET_ALIASES: "street aliases",
    Kind.LANDMARK_ALIASES: "landmark aliases",
}
# A county has only one or a few of these, so even one is worth a person's look.
_POLYGON_KINDS = (Kind.PROVISIONING, Kind.PLACES)


def _layers_in_use(source: SourceSummary, kind: Kind) -> list[LayerSummary]:
    return [layer for layer in source.layers if layer.kind == kind and layer.used]


def _judge_unrecognized(old: SourceSummary, new: SourceSummary) -> Iterator[Harm]:
    """A layer that is still in the files was not meant to go, however few features it has."""
    in_use = {(layer.file, layer.name): layer.used for layer in old.layers if layer.used}
    for layer in new.layers:
        if layer.kind == UNRECOGNIZED and (count := in_use.get((layer.file, layer.name))):
            whole = f"the layer {layer.name} of {new.name}"
            reason = (
                f"it loses {whole} ({counted(count, 'feature')}), which is no longer recognized;"
                " `ecrf inspect` says why"
            )
            yield Harm(Rule.LAYER_LOST, whole, reason)


def judge_layers(comparison: Comparison, settings: GateSettings) -> Iterator[Harm]:
    old, new = comparison.old.snapshot.sources, comparison.new.snapshot.sources
    old_ids, new_ids = ({source.id for source in sources} for sources in (old, new))
    old_by_name = {source.name: source for source in old}
    changed = [source for source in old if source.id not in new_ids]
    arriving = [source for source in new if source.id not in old_ids]

    for source in arriving:
        if source.name in old_by_name:
            yield from _judge_unrecognized(old_by_name[source.name], source)
    for kind, name in _NAMES.items():
        keeping = {source.name for source in arriving if _layers_in_use(source, kind)}
        # A source that gains this kind of layer may have taken it over from another.
        if any(
            each not in old_by_name or not _layers_in_use(old_by_name[each], kind)
            for each in keeping
        ):
            continue
        few = 0 if kind in _POLYGON_KINDS else settings.few_records
        for source in changed:
            layers = _layers_in_use(source, kind)
            count = sum(layer.used for layer in layers)
            if count > few and source.name not in keeping:
                whole = f"the {name} of {source.name}"
                amounts = f"{counted(count, 'feature')} in {layers[0].name}"
                yield Harm(Rule.LAYER_LOST, whole, f"it loses all {whole} ({amounts})")
