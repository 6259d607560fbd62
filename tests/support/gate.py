"""The gate on its own, with a store of sources but no state directory and no server."""

from tempfile import TemporaryDirectory

from ecrf.provisioning.gate.judge import Gate
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.settings import CheckSettings
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.store import Store
from ecrf.sources.load import open_source, sources_of
from ecrf.sources.settings import DataSettings


class GateBench:
    """Stores counties as sources, and asks the gate about them."""

    def __init__(self, folder):
        self._folder = folder
        for name in ("sources", "cache"):
            (folder / name).mkdir(parents=True)
        self.store = Store(folder, RoutingSettings().compile_settings)

    def add(self, **counties):
        """Store each county, and return the version that has them under these names."""
        version = {}
        for name, county in counties.items():
            with TemporaryDirectory(dir=self._folder) as temporary:
                scratch = self._folder / temporary
                county.folder = scratch / "county"
                data = DataSettings(paths=(county.write(),))
                (source,) = sources_of(data, skip=())
                with open_source(source, data, scratch) as opened:
                    if not self.store.has_source(opened.id):
                        self.store.add_source(opened.id, opened.load(lambda *_: None))
                    version[name] = opened.id
        return version

    def gate(self, **settings):
        return Gate(self.store, GateSettings(**settings), RoutingSettings(), CheckSettings(), False)

    def reasons(self, before, after, accepted=None, **settings):
        """Each version is a county, or a dict of counties by the names of their sources."""
        before, after, accepted = (
            self.add(**each) if isinstance(each, dict) else self.add(alder=each)
            for each in (before, after, accepted or before)
        )
        return self.gate(**settings).reasons_to_hold(before, after, accepted)
