"""Loading a small county's one source, without compiling it."""

from ecrf.sources.load import open_source, sources_of
from ecrf.sources.settings import DataSettings


def load_with(county, profile_text=None):
    """Write the county, and load it under the profile given, or else under none."""
    folder = county.write()
    if profile_text is not None:
        (folder / "profile.toml").write_text(profile_text, encoding="utf-8")
    settings = DataSettings(paths=[folder])
    (source,) = sources_of(settings)
    with open_source(source, settings) as opened:
        return opened.load()
