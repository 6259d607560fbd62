"""Running an update in a child process, so that it can neither slow nor crash the server.

The parent writes the job to the child's standard input, as one line of JSON. The child answers with
lines of JSON on its standard output: any number of the first kind here, and then one of the others.

    {"progress": ["what is being done", 0.4]}
    {"report": {...}}
    {"error": "why the update failed"}

The child exits as soon as its standard input closes, so it never outlives the server.
"""

import asyncio
import json
import os
import sys
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

from ecrf.model.problems import InputError
from ecrf.model.settings import Settings
from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.state import StateDirectory
from ecrf.provisioning.update import Report, Update
from ecrf.quality.settings import CheckSettings
from ecrf.routing.settings import RoutingSettings
from ecrf.sources.load import Progress
from ecrf.sources.settings import DataSettings

# A report is one line, and with many sources it can exceed asyncio's default limit of 64 KiB.
MAX_LINE_BYTES = 16 * 1024 * 1024
# Calls come first, but a busy machine must still reload, so this is not the lowest priority.
_CHILD_NICENESS = 10


class UpdateJob(Settings):
    """Everything that one update needs, in a form that can be sent to another process."""

    state: Path
    data: DataSettings
    reload: ReloadSettings
    routing: RoutingSettings
    check: CheckSettings
    with_field_checks: bool = False  # whether to check each source's fields against the standards
    skip: tuple[Path, ...] = ()  # files that lie among the data, but are not part of it
    keep_versions: int
    retry: bool = True  # whether to try again what failed or was held, though it has not changed
    polled: tuple[str, ...] = ()  # the names of the databases and feeds to fetch

    def run(self, progress: Progress) -> Report:
        """Run the update in this process. Raises InputError if it fails as a whole."""
        # Every worker imports this module. The gate brings in the quality checks, which would cost
        # each of them megabytes for nothing.
        from ecrf.provisioning.gate.judge import Gate

        state = StateDirectory(self.state, self.routing.compile_settings)
        gate = Gate(
            store=state.store,
            settings=self.reload,
            routing=self.routing,
            checks=self.check,
            with_field_checks=self.with_field_checks,
        )
        try:
            with state.locked():
                update = Update(
                    state, self.data, gate, progress, retry=self.retry, polled=set(self.polled)
                )
                return update.run(keep_versions=self.keep_versions, skip=self.skip)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise InputError(f"the state directory {self.state} cannot be used: {reason}") from None


async def run_in_child(job: UpdateJob, progress: Progress) -> Report:
    """Run a job in a new process. Raises InputError if the job fails or the process dies."""
    # -P keeps the working directory off the child's import path.
    command = [sys.executable, "-P", "-m", __name__]
    child = await asyncio.create_subprocess_exec(
        *command,
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        limit=MAX_LINE_BYTES,
    )
    assert child.stdin
    assert child.stdout
    try:
        child.stdin.write(job.model_dump_json().encode() + b"\n")
        async for line in child.stdout:
            message = json.loads(line)
            if "error" in message:
                raise InputError(message["error"])
            if "report" in message:
                return Report(**message["report"])
            doing, done = message["progress"]
            progress(doing, done)
        status = await child.wait()
        raise InputError(f"the process that reads the data ended with status {status}")
    finally:
        child.stdin.close()
        await child.wait()


def _exit_when_stdin_closes() -> None:
    # The parent writes nothing after the job, so this returns only when the pipe closes.
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _take_over_stdout() -> TextIO:
    """Return the pipe to the parent, and send whatever libraries print to standard error."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return pipe


def _child_main() -> None:
    # Leave the server's process group, so that Ctrl-C in a terminal reaches only the server. A new
    # session would do that too, but Linux shares the processor equally between sessions, whatever
    # their priority.
    os.setpgid(0, 0)
    job = UpdateJob.model_validate_json(sys.stdin.readline(), context={"folder": Path()})
    threading.Thread(target=_exit_when_stdin_closes, daemon=True).start()
    os.nice(_CHILD_NICENESS)
    pipe = _take_over_stdout()

    def send(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=pipe, flush=True)

    def send_progress(doing: str, done: float) -> None:
        send({"progress": [doing, done]})

    try:
        report = job.run(send_progress)
    except InputError as error:
        send({"error": str(error)})
    else:
        send({"report": asdict(report)})


if __name__ == "__main__":
    _child_main()
