"""Running an update in a child process, so that it can neither slow nor crash the server.

The job goes in, and progress and the report come out, as lines of JSON.
"""

import asyncio
import json
import os
import sys
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.model.settings import Settings
from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.state import StateDirectory
from ecrf.provisioning.update import Report, Update
from ecrf.quality.settings import CheckSettings
from ecrf.routing.settings import RoutingSettings
from ecrf.sources.load import Progress
from ecrf.sources.settings import DataSettings

_LONGEST_LINE = 1 << 24


class Job(Settings):
    state: Path
    data: DataSettings
    reload: ReloadSettings
    routing: RoutingSettings
    check: CheckSettings
    checks_fields: bool = False
    skip: tuple[Path, ...] = ()  # files that lie among the data, but are not part of it
    keep_versions: int
    retry: bool = True  # sources that failed, though they have not changed since
    polled: tuple[str, ...] = ()

    def run(self, progress: Progress) -> Report:
        from ecrf.provisioning.gate import Gate  # with the checks, megabytes that no worker needs

        state = StateDirectory(self.state, self.routing.join)
        gate = Gate(state.store, self.reload, self.routing, self.check, self.checks_fields)
        try:
            with state.locked():
                update = Update(state, self.data, gate, progress)
                return update.run(self.retry, set(self.polled), self.keep_versions, self.skip)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise InputError(f"the state directory {self.state} cannot be used: {reason}") from None


async def run_in_child(job: Job, progress: Progress) -> Report:
    """Raises InputError."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        limit=_LONGEST_LINE,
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
            progress(*message["progress"])
        raise InputError(f"the process that reads the data ended with status {await child.wait()}")
    finally:
        child.stdin.close()
        await child.wait()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main() -> None:
    # A terminal's Ctrl-C is for the server. A new session would not do: Linux shares the
    # processor equally between sessions, whatever their priority.
    os.setpgid(0, 0)
    job = Job.model_validate_json(sys.stdin.readline(), context={"folder": Path()})
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.nice(10)  # calls come first, but a busy machine must still reload
    # Libraries print to standard output, which must carry only our lines.
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def tell(**message: Any) -> None:
        print(json.dumps(message), file=pipe, flush=True)

    try:
        tell(report=asdict(job.run(lambda doing, done: tell(progress=[doing, done]))))
    except InputError as error:
        tell(error=str(error))


if __name__ == "__main__":
    _main()
