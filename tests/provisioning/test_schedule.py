"""Which sources are read when, on a clock that the test sets."""

from ecrf.provisioning.schedule import PATH_LIST, RETRY_SECONDS, FileStamps, Schedule
from ecrf.provisioning.settings import ReloadSettings
from ecrf.sources.settings import PolledSource


class Watching:
    """A schedule that has read the sources a, b and c, which take a second to settle."""

    def __init__(self, *feeds):
        polled = [PolledSource(name=name, poll_seconds=100) for name in feeds]
        self.schedule = Schedule(ReloadSettings(settle_seconds=1), polled)
        self.stamps = {"a": 0, "b": 0, "c": 0}
        self.look(-9)
        self.finish(self.schedule.start_first_load(), -9)

    def look(self, now, **changed):
        """Return the names in each batch that starts."""
        self.stamps |= changed
        self.schedule.note_stamps(FileStamps(dict(self.stamps), []), [], now)
        self.batches = self.schedule.start_due_batches(now)
        return [[name for name in batch.names if name != PATH_LIST] for batch in self.batches]

    def finish(self, batch, now, has_failed=False, was_stuck=False):
        self.schedule.finish(batch, now, has_failed=has_failed, was_stuck=was_stuck)


def test_files_that_are_copied_one_after_the_other_are_read_together():
    watching = Watching()
    assert watching.look(0, a=1) == watching.look(0.5, b=1) == watching.look(1.2) == []
    assert watching.look(1.5) == [["a", "b"]]


def test_source_that_keeps_changing_delays_another_by_no_more_than_the_settling_time():
    watching = Watching()
    assert watching.look(0, a=1, b=1) == watching.look(1, a=2) == watching.look(1.9, a=3) == []
    assert watching.look(2, a=4) == [["b"]]


def test_source_that_changes_while_it_is_read_is_read_again_afterwards():
    watching = Watching()
    watching.look(0, a=1)
    assert watching.look(1) == [["a"]]
    (batch,) = watching.batches
    assert watching.look(2, a=2, b=1) == []
    assert watching.look(3) == [["b"]]
    watching.finish(batch, 4)
    assert watching.look(4) == [["a"]]


def test_batch_that_fails_is_split_and_the_source_at_fault_is_tried_later():
    watching = Watching()
    watching.look(0, a=1, b=1)
    watching.look(1)
    watching.finish(watching.batches[0], 2, has_failed=True)
    assert watching.look(2) == [["a"], ["b"]]
    failing, passing = watching.batches
    watching.finish(failing, 3, has_failed=True)
    watching.finish(passing, 3)
    assert watching.look(2 + RETRY_SECONDS) == []
    assert watching.look(3 + RETRY_SECONDS) == [["a"]]


def test_feeds_that_hang_leave_room_for_files():
    watching = Watching(*(f"feed {number}" for number in range(20)))
    assert watching.look(90) == []
    assert [len(names) for names in watching.look(91, a=1)] == [1] * 8
    assert watching.look(92) == [["a"]]
