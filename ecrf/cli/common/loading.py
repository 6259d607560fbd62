"""Getting the data for one run of a command: by compiling it, or from a state directory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import click

from ecrf.cli.common.output import progress_bar, warn
from ecrf.config import Config, load_config
from ecrf.model.problems import Finding, InputError
from ecrf.model.text import one_line
from ecrf.platform.files import temporary_folder
from ecrf.provisioning.reading import configured_sources
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.records import Version
from ecrf.responder.responder import Responder
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.schema.missing_layers import without_layers_found_elsewhere

_UNREAD_CHECKS = (
    "unrecognized-layer",
    "schema-misfit",
    "unusable-layer",
    "feed-notice",
    "missing-layer",
    "all-rows-filtered",
    "bad-alias",
    "unreviewed-alias",
)


class CompiledData(NamedTuple):
    """A compiled version of the data, and the state directory that holds it."""

    state: StateDirectory
    version: Version

    def open_snapshot(self) -> Snapshot:
        return self.state.open(self.version)

    def warn_of_unread_layers(self) -> None:
        """A layer that is misnamed in a profile changes the answers, so it must not go unseen."""
        for finding in self.load_findings():
            if finding.check in _UNREAD_CHECKS:
                warn(one_line(str(finding)))

    def load_findings(self) -> Iterator[Finding]:
        """Yield what reading the sources found."""
        sources = self.state.store.sources(self.version.sources)
        return without_layers_found_elsewhere(
            (finding for source in sources for finding in source.findings),
            (layer for source in sources for layer in source.summaries),
        )


def require_data(config: Config) -> None:
    if not configured_sources(config.data):
        raise click.UsageError("Name GIS files or folders, or give --demo.")


@contextmanager
def compile_data(
    config: Config, with_field_checks: bool = False, skip: tuple[Path | None, ...] = ()
) -> Iterator[CompiledData]:
    """Compile the data as the server would, into a folder that is removed when the block ends.

    `with_field_checks` also runs the checks of field values that `ecrf check` reports. `skip` names
    files that may lie among the data but are not part of it, such as the command's own input.
    """
    require_data(config)
    skipped_files = tuple(path for path in skip if path)
    with temporary_folder() as folder:
        job = config.job(folder).model_copy(
            update={"with_field_checks": with_field_checks, "skip": skipped_files}
        )
        with progress_bar() as progress:
            report = job.run(progress)
        if report.errors:  # An answer from only part of the data could be wrong.
            raise InputError("\n".join(report.errors.values()))
        for reason in report.reasons_ignored():
            warn(f"ignored {reason}")
        state = StateDirectory(job.state, config.routing.compile_settings)
        version = state.live_version()
        assert version
        yield CompiledData(state, version)


def load_responder(config: Config) -> Responder:
    """Compile the data, and return a responder that answers from it."""
    with compile_data(config) as data:
        data.warn_of_unread_layers()
        # An open snapshot stays readable once its folder is gone.
        return config.responder(data.open_snapshot())


def open_live_version(config: Config, state_folder: Path) -> CompiledData:
    """Return the version that is live in a server's state directory, compiling it if need be."""
    state = StateDirectory(state_folder, config.routing.compile_settings, create=False)
    version = state.live_version()
    if version is None:
        raise InputError(f"{state_folder} has no live version")
    if not state.store.is_compiled(version.sources):
        with state.protect_new_files():
            state.store.compile(version.sources)
    return CompiledData(state, version)


def open_state_directory(state_folder: Path | None, config_file: Path | None) -> StateDirectory:
    """Open the existing state directory that --state names, or else the config file does."""
    config = load_config(config_file, state={"path": state_folder})
    if config.state.path is None:
        raise click.UsageError("Give --state, or a --config that names a state directory.")
    return StateDirectory(config.state.path, config.routing.compile_settings, create=False)
