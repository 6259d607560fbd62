"""What `ecrf serve --admin` sets up, so that the workbench needs no config file."""

import secrets
import shutil
import socket
from pathlib import Path
from urllib.parse import urlencode

from ecrf.config import AdminSettings, Config
from ecrf.server.access.users import read_token
from ecrf.snapshot.files import write_atomically

_LOOPBACK = "127.0.0.1"


def _choose_port(public_port: int) -> int:
    """Return the port after the public one. If that is taken, return 0, which is any free port."""
    if not public_port:
        return 0
    try:
        with socket.create_server((_LOOPBACK, public_port + 1)):
            return public_port + 1
    except (OSError, OverflowError):
        return 0


def with_local_workbench(config: Config, private_folder: Path) -> Config:
    """Unless the config has [admin], add one for this computer, with a token for this run."""
    admin = config.admin
    if admin is None:
        token_file = private_folder / "token"
        token_file.write_text(secrets.token_urlsafe(24), "ascii")
        port = _choose_port(config.server.port)
        admin = AdminSettings.model_construct(host=_LOOPBACK, port=port, token_file=token_file)
    return config.model_copy(update={"admin": admin.model_copy(update={"start_empty": True})})


def with_copy_of_demo(config: Config, state_folder: Path) -> Config:
    """Serve the demo from a data folder in the state directory, which uploads may change."""
    (demo,) = config.data.paths
    config.job(state_folder).open_state()  # Only an empty folder can become a state directory.
    data_folder = state_folder / "workbench" / "demo-data"
    if not (data_folder / demo.name).exists():
        with write_atomically(data_folder / demo.name) as draft:
            draft.mkdir()
            for file in demo.iterdir():
                shutil.copyfile(file, draft / file.name)
    data = config.data.model_copy(update={"paths": (data_folder,)})
    return config.model_copy(update={"data": data})


def describe_sign_in(config: Config, admin_url: str) -> str:
    assert config.admin
    # A browser cannot be sent to the address that stands for all of a computer's addresses.
    url = admin_url.replace("//0.0.0.0:", f"//{_LOOPBACK}:").replace("//[::]:", "//[::1]:")
    query = urlencode({"token": read_token(config.admin.token_file)})
    lines = ["To upload and check data, open this link. It signs you in as the operator:", ""]
    lines += [f"    {url}/?{query}", ""]
    if config.state.path is None:
        lines += [
            "Without --state, held uploads, history and exceptions are lost when the server stops.",
            "",
        ]
    return "\n".join(lines)
