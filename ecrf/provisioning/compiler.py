"""Running an update or a repair in a child process, so that it cannot slow or crash the server.

The parent writes the job to the child's standard input, as one line of JSON. The child answers with
lines of JSON on its standard output, and ends with a report or an error:

    {"alive": true}                             sent every second
    {"progress": ["what is being done", 0.4]}
    {"commit": {...}}                           the parent applies it, and writes true or false
    {"report": {...}}
    {"error": "why the job failed"}

The parent does the commit so that a child that is stopped or stuck never holds the commit lock. The
child exits as soon as its standard input closes, so it never outlives the server.
"""

import asyncio
import contextlib
import json
import os
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Literal

from ecrf.model.problems import InputError
from ecrf.model.settings import Settings
from ecrf.platform.files import describe_error
from ecrf.platform.processes import (
    BACKGROUND_CHILD_FLAGS,
    kill_child,
    leave_terminal,
    lower_priority,
    take_standard_input,
)
from ecrf.provisioning.decisions import Decider
from ecrf.provisioning.finding_harm import judge_findings
from ecrf.provisioning.reading import Listing, SourceReader, configured_sources, list_sources
from ecrf.provisioning.repair import Repair
from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.state.directory import Committer, StateDirectory
from ecrf.provisioning.state.records import Commit
from ecrf.provisioning.update import Report, Scope, Update
from ecrf.provisioning.upload import UploadUpdate
from ecrf.quality.settings import CheckSettings
from ecrf.routing.settings import RoutingSettings
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress
from ecrf.sources.settings import DataSettings

# A commit is one line, and has every mapping of the version and the diff of every held upload.
MAX_LINE_BYTES = 1 << 30
_ALIVE_SECONDS = 1


class CompilerStuck(InputError):
    """The child process was killed, because it fell silent or spent too long on one step."""


def unusable_state(folder: Path, error: OSError) -> InputError:
    return InputError(f"the state directory {folder} cannot be used: {describe_error(error)}")


class UpdateJob(Settings):
    """Everything that one job needs, in a form that can be sent to another process."""

    state: Path
    data: DataSettings
    reload: ReloadSettings
    routing: RoutingSettings
    check: CheckSettings
    keep_versions: int
    with_field_checks: bool = False  # whether to check each source's fields against the standards
    skip: tuple[Path, ...] = ()  # files that lie among the data, but are not part of it
    task: Literal["update", "repair"] = "update"
    scope: Scope = Scope()
    upload: FileSource | None = None  # staged files, to be read in place of their source's
    # Whether the server may start with no data, because its first upload is still to come.
    awaits_upload: bool = False
    is_serving: bool = False  # whether the server that starts the job has data already

    def open_state(self) -> StateDirectory:
        return StateDirectory(self.state, self.routing.compile_settings)

    def run(self, progress: Progress, commit: Committer | None = None) -> Report:
        """Run the job in this process. Raises InputError if it fails as a whole."""
        # Every worker imports this module. The gate brings in the quality checks, which would cost
        # each of them megabytes for nothing.
        from ecrf.provisioning.gate.judge import Gate

        state = self.open_state()
        is_for_a_server = commit is not None
        commit = self._judging_findings_first(state, commit) if commit else state.commit
        gate = Gate(
            store=state.store,
            settings=self.reload,
            routing=self.routing,
            checks=self.check,
            with_field_checks=self.with_field_checks,
        )
        decider = Decider(gate, state.store)
        listing = list_sources(self.data, skip=(state.folder, *self.skip))
        try:
            with SourceReader(state, self.data, gate.with_field_checks) as reader:
                if self.task == "repair":
                    repair = Repair(state, listing, progress, self.is_serving)
                    report = repair.run(reader, commit, bool(configured_sources(self.data)))
                elif self.upload:
                    staged = Listing({self.upload.name: self.upload}, errors=[])
                    upload = UploadUpdate(
                        state, self.data, staged, self.scope, decider, progress, awaits_upload=True
                    )
                    verdict = upload.judge(self.upload, reader, gate, commit, self.is_serving)
                    report = Report(verdict=asdict(verdict))
                else:
                    update = Update(
                        state, self.data, listing, self.scope, decider, progress, self.awaits_upload
                    )
                    report = update.run(reader, commit, self.is_serving)
                if is_for_a_server:
                    # With no commit, the version may still be one that an earlier release stored.
                    judge_findings(state.store, state.live().sources, self.routing)
                return report
        except OSError as error:
            raise unusable_state(self.state, error) from None

    def _judging_findings_first(self, state: StateDirectory, commit: Committer) -> Committer:
        """Have the harm of a version's findings stored before a server shows them."""

        def judge_and_commit(prepared: Commit) -> bool:
            judge_findings(state.store, prepared.live.sources, self.routing)
            return commit(prepared)

        return judge_and_commit


async def run_in_child(
    job: UpdateJob,
    progress: Progress,
    commit: Callable[[Commit], Awaitable[bool]],
    times_stuck: int = 0,
) -> Report:
    """Run a job in a new process. Raises InputError if it fails, dies or is stuck.

    The time limits double for each of `times_stuck`, so that work that is merely slow gets done.
    """
    # -P keeps the working directory off the child's import path.
    command = [sys.executable, "-P", "-m", __name__]
    child = await asyncio.create_subprocess_exec(
        *command,
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        limit=MAX_LINE_BYTES,
        creationflags=BACKGROUND_CHILD_FLAGS,
    )
    assert child.stdin
    assert child.stdout
    silent_limit = job.reload.compiler_silent_seconds * 2**times_stuck
    step_limit = job.reload.compiler_step_seconds * 2**times_stuck
    step, step_started = "starting", time.monotonic()
    try:
        child.stdin.write(job.model_dump_json().encode() + b"\n")
        while line := await _read_line(child.stdout, silent_limit):
            match json.loads(line):
                case {"error": error}:
                    raise InputError(error)
                case {"report": report}:
                    return Report(**report)
                case {"commit": content}:
                    is_applied = await commit(Commit.from_json(content))
                    child.stdin.write(json.dumps(is_applied).encode() + b"\n")
                    step_started = time.monotonic()
                case {"progress": [step, done]}:
                    progress(step, done)
                    step_started = time.monotonic()
                case _ if time.monotonic() - step_started > step_limit:
                    raise CompilerStuck(
                        f"the process that reads the data spent over {step_limit:g} s on one step"
                        f" ({step}), and is being replaced"
                    )
        status = await child.wait()
        raise InputError(f"the process that reads the data ended with status {status}")
    finally:
        await kill_child(child)


async def _read_line(pipe: asyncio.StreamReader, limit_seconds: float) -> bytes:
    """Return the next line, or nothing once the child has ended."""
    # Short waits are counted instead of the time, so that a pause of the whole machine counts once.
    for _ in range(round(limit_seconds / _ALIVE_SECONDS)):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_ALIVE_SECONDS):
                line = await pipe.readline()
            return line if line.endswith(b"\n") else b""
    raise CompilerStuck(
        f"the process that reads the data was silent for {limit_seconds:g} s, and is being replaced"
    )


class _Parent:
    """The child's end of the pipes to the server."""

    def __init__(self) -> None:
        # Whatever libraries print goes to standard error, and not into the pipe.
        self._pipe = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._input = take_standard_input()
        self._sending = threading.Lock()
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        for work in (self._read_lines, self._send_signs_of_life):
            threading.Thread(target=work, daemon=True).start()

    def _read_lines(self) -> None:
        with os.fdopen(self._input, "rb") as pipe:
            for line in pipe:
                self._lines.put(line)
        os._exit(1)

    def _send_signs_of_life(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                self.send({"alive": True})
                time.sleep(_ALIVE_SECONDS)

    def receive(self) -> bytes:
        return self._lines.get()

    def send(self, message: dict[str, Any]) -> None:
        line = json.dumps(message)
        with self._sending:
            print(line, file=self._pipe, flush=True)

    def send_progress(self, doing: str, done: float) -> None:
        self.send({"progress": [doing, done]})

    def commit(self, commit: Commit) -> bool:
        self.send({"commit": asdict(commit)})
        return bool(json.loads(self.receive()))


def _child_main() -> None:
    leave_terminal()
    lower_priority()
    parent = _Parent()
    job = UpdateJob.model_validate_json(parent.receive(), context={"folder": Path()})
    try:
        report = job.run(parent.send_progress, parent.commit)
    except InputError as error:
        parent.send({"error": str(error)})
    else:
        parent.send({"report": asdict(report)})


if __name__ == "__main__":
    _child_main()
