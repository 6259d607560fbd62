"""Only `ecrf.platform` depends on the system. `make lint` also runs mypy for each system."""

import ast
import re

import pytest

from tests.support.outside import PROJECT

# These exist on only some systems, or behave differently on one of them.
SYSTEM_SPECIFIC = re.compile(
    r"""(?: ctypes | fcntl | grp | mmap | msvcrt | platform | pwd | resource | signal | termios
          | uvloop | winreg | shlex\.(?:join|quote) | sys\.platform
          | os\.(?:name | fork | nice | setpgid | setsid | killpg | chown | gete?[ug]id | fsync
                   | pread | pwrite | memfd_create | sched_\w+ | sysconf | uname | strerror)
          | socket\.(?:AF_UNIX | send_fds | recv_fds) | asyncio\.\w+_unix_\w+
          | tempfile\.(?:TemporaryDirectory | NamedTemporaryFile | mkdtemp)
          | shutil\.(?:move|rmtree)
          | np\.memmap | pa\.memory_map | .*\.add_signal_handler
        )(?:\..*)?""",
    re.VERBOSE,
)
AMBIGUOUS_NAMES = ("platform", "resource", "signal")
# How many arguments a call has once it is given an encoding by position.
ENCODING_POSITION = {"read_text": 1, "write_text": 2}


def modules():
    for package in ("ecrf", "lvf"):
        for path in sorted((PROJECT / package).rglob("*.py")):
            yield path.relative_to(PROJECT), ast.parse(path.read_text())


def system_specific_names(tree):
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        # A variable may be called `resource` or `signal`, so those show only in the imports.
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in AMBIGUOUS_NAMES:
            names.append(ast.unparse(node))
    return [name for name in names if SYSTEM_SPECIFIC.fullmatch(name)]


def uses_default_encoding(call):
    """Python's default is the ANSI code page on Windows."""
    if not isinstance(call.func, ast.Attribute) or "encoding" in [k.arg for k in call.keywords]:
        return False
    if call.func.attr == "open":
        modes = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
        if not call.args and not call.keywords:
            # Other objects have such a method too, so only the name shows that this is a file.
            return bool(re.search(r"path|file|log", ast.unparse(call.func.value)))
        return bool({"r", "w", "a", "x"} & set(modes))
    return len(call.args) < ENCODING_POSITION.get(call.func.attr, 0)


def calls_with_default_encoding(tree):
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [ast.unparse(call) for call in calls if uses_default_encoding(call)]


def test_only_the_platform_package_depends_on_the_system():
    found = {
        str(path): names
        for path, tree in modules()
        if path.parts[:2] != ("ecrf", "platform") and (names := system_specific_names(tree))
    }
    assert found == {}


def test_every_text_file_is_given_an_encoding():
    found = {str(path): calls_with_default_encoding(tree) for path, tree in modules()}
    assert {path: calls for path, calls in found.items() if calls} == {}


@pytest.mark.parametrize(
    "code",
    [
        "import fcntl",
        "from signal import SIGHUP",
        "from tempfile import TemporaryDirectory",
        "if sys.platform == 'win32': pass",
        "asyncio.get_running_loop().add_signal_handler(1, stop)",
        "path.open()",
        "path.read_text()",
        "path.write_text(text)",
        "path.open('w', newline='')",
    ],
)
def test_the_checks_notice(code):
    tree = ast.parse(code)
    assert system_specific_names(tree) or calls_with_default_encoding(tree)
