"""Opening a source's files in a child process, to map them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.state.pruning import scratch_folder
from ecrf.sources.discover import FileSource
from ecrf.sources.load import OpenSource, open_source


@contextmanager
def open_without_profile(job: UpdateJob, source: FileSource) -> Iterator[OpenSource]:
    """The profile in force is not loaded, since it may be the very thing that is broken."""
    data = job.data.model_copy(update={"profile": None})
    with (
        scratch_folder(job.open_state()) as scratch,
        open_source(replace(source, profile=None, own_profile=None), data, scratch) as opened,
    ):
        yield opened
