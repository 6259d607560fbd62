"""What a rollback undoes, and that it stays undone."""

import pytest

from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.snapshot.compile.boundaries import CompileSettings
from tests.support.county import County, at
from tests.support.damage import Started
from tests.support.data.strips import strip_county
from tests.support.servers import ecrf


class Counties:
    """The sources `alder` and `birch`. A label in its display names shows which upload is live."""

    def __init__(self, folder):
        self.data, self.state = folder / "data", folder / "state"
        strip_county(self.data / "birch", "Birch", 1000, label=" 1").write()
        self.upload("Alder", 1)

    def upload(self, name, label, **changes):
        north = 1000 if name == "Birch" else 0
        strip_county(self.data / name.lower(), name, north, label=f" {label}", **changes).write()
        return self.labels()

    def labels(self):
        self.started = Started(self.state, self.data)
        return tuple(int(self.started.find(at(10, north)).name[-1]) for north in (500, 1500))

    def roll_back(self, source=None):
        choices.roll_back(StateDirectory(self.state, CompileSettings()), None, source)
        return self.labels()


@pytest.fixture
def counties(tmp_path):
    return Counties(tmp_path)


def test_each_rollback_undoes_the_newest_upload_that_is_still_live(counties):
    for name, label in (("Birch", 2), ("Alder", 2), ("Alder", 3)):
        counties.upload(name, label)
    assert counties.roll_back("birch") == (3, 1)
    assert [counties.roll_back(), counties.roll_back()] == [(2, 1), (1, 1)]


def test_second_rollback_does_not_remove_a_source_that_joined_earlier(counties):
    cedar = counties.data / "cedar"
    strip_county(cedar, "Cedar", 2000, label=" 1").write()
    assert [counties.labels(), counties.upload("Alder", 2)] == [(1, 1), (2, 1)]
    strip_county(cedar, "Cedar", 2000, label=" 2").write()
    counties.labels()
    assert [counties.roll_back(), counties.roll_back()] == [(2, 1), (1, 1)]
    assert counties.started.find(at(10, 2500)).name == "Cedar West 1"
    counties.roll_back()
    assert counties.started.find(at(10, 2500)).error == "notFound"


def test_rolled_back_upload_is_judged_again_once_the_files_were_put_right(counties):
    counties.upload("Alder", 2)
    counties.roll_back()
    assert [counties.upload("Alder", 1), counties.upload("Alder", 2)] == [(1, 1), (2, 1)]


def test_source_that_was_renamed_is_rolled_back(counties):
    counties.upload("Alder", 2)
    (counties.data / "alder").rename(counties.data / "alder-2027")
    assert [counties.labels(), counties.roll_back()] == [(2, 1), (1, 1)]


def export_again(counties):
    """The files have other bytes, and so another id, but the same features."""
    for path in (counties.data / "alder").iterdir():
        path.write_text(path.read_text().replace(", ", ",\n"))


def take_away_and_bring_back(counties):
    (counties.data / "alder").rename(counties.data / ".away")
    counties.labels()
    (counties.data / ".away").rename(counties.data / "alder")


def upload_a_mistake_and_take_it_back(counties):
    counties.upload("Alder", 2, hosts={"Campus": "typo"})
    counties.upload("Alder", 2)


@pytest.mark.parametrize(
    "event", [export_again, take_away_and_bring_back, upload_a_mistake_and_take_it_back]
)
def test_rolled_back_features_stay_out_until_others_go_live(counties, event):
    counties.upload("Alder", 2)
    counties.roll_back()
    event(counties)
    assert counties.labels() == (1, 1)
    status = counties.started.status
    assert (status.held, [source.differs for source in status.sources]) == ([], [True, False])
    assert [counties.upload("Alder", 3), counties.upload("Alder", 2)] == [(3, 1), (2, 1)]


def test_rolling_back_one_side_of_a_border_warns_of_the_strip(tmp_path):
    data, state = tmp_path / "data", tmp_path / "state"
    for border in (1000, 1050):
        County(data / "alder").boundary("Alder", (0, 0, border, 1000)).write()
        County(data / "birch", "Birch County").boundary("Birch", (border, 0, 2000, 1000)).write()
        assert not Started(state, data).status.held
    first, second = (
        ecrf("rollback", "--source", name, "--state", state) for name in ("alder", "birch")
    )
    assert (first.returncode, second.returncode, second.stderr) == (0, 0, "")
    assert "m² of the PSAP coverage now has no boundary" in " ".join(first.stderr.split())
