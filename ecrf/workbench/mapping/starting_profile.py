"""The profile that is in force for a source, with its keys as they were written."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.model.settings import read_toml
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.reading import list_sources
from ecrf.sources.discover import FileSource
from ecrf.sources.load import choose_profile
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.candidates import find_candidates, path_of, written_by_user
from ecrf.sources.schema.layer_names import NameMatch, match_name, matches_file
from ecrf.sources.schema.profile import Profile, built_in_names, expand_likes, load_profile
from ecrf.sources.schema.user_rules import choose_user_rules
from ecrf.workbench.uploads.places import find_place

Keys = dict[str, Any]

_MAX_EXACT_DIGITS = 15


@dataclass(frozen=True)
class StartingProfile:
    """`rules` has the keys of each `[[layer]]`, and `keys` all the others."""

    profile: Profile | None = None
    keys: Keys = field(default_factory=dict)
    rules: list[Keys] = field(default_factory=list)
    is_shared: bool = False  # whether other sources are read by it too
    error: str | None = None  # why a profile that the source has cannot be used

    def rules_for(self, layer: RawLayer, source_name: str) -> list[int]:
        """Return the positions of the rules that are meant for a layer, even if they misfit it."""
        if self.profile is None:
            return []
        written = self.profile.layer[: len(self.rules)]
        try:
            candidates = find_candidates(layer, [self.profile], source_name)
            chosen = [each.rule for each in choose_user_rules(written_by_user(candidates))]
        except InputError:
            path = path_of(layer, source_name)
            chosen = [
                rule
                for rule in written
                if match_name(layer, rule) > NameMatch.ANY and matches_file(path, rule)
            ]
        return [at for at, rule in enumerate(written) if any(rule is each for each in chosen)]


def read_starting_profile(job: UpdateJob, source: FileSource) -> StartingProfile:
    chosen = choose_profile(source, job.data)
    if not chosen:
        return StartingProfile()
    if str(chosen) in built_in_names():
        return StartingProfile(load_profile(chosen), keys={"extends": str(chosen)})
    path = Path(chosen).absolute()
    try:
        profile, keys = load_profile(path), expand_likes(read_toml(path))
    except InputError as error:
        return StartingProfile(error=str(error).replace(str(path), path.name))
    keys = json.loads(json.dumps(keys), parse_int=_exact_in_javascript, parse_constant=str)
    rules = keys.pop("layer", [])
    return StartingProfile(profile, keys, rules, is_shared=_is_shared(path, job, source))


def _exact_in_javascript(digits: str) -> int | str:
    """A browser would round a long number, such as a parcel id in a filter. Text means the same."""
    return int(digits) if len(digits) <= _MAX_EXACT_DIGITS else digits


def _is_shared(path: Path, job: UpdateJob, source: FileSource) -> bool:
    """A profile in the data folder or in the config is for every source, if there are others."""
    place = find_place(job.data, job.state, source.name)
    is_in_own_folder = place.layout == "subfolder" and path.parent == place.root / place.entry
    if source.own_profile or is_in_own_folder:
        return False
    return any(name != source.name for name in list_sources(job.data, (job.state,)).sources)
