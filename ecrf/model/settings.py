"""Reading the TOML that users write: configuration files and profiles.

Each table of such a file is described by a subclass of `Settings`. This module has the field types
that they share, and turns pydantic's errors into messages that name the file and the key.
"""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo

from ecrf.model.problems import InputError
from ecrf.model.services import service_named
from ecrf.model.text import decode, is_server_name, is_uri


class Settings(BaseModel):
    """A table of settings. Unknown keys are refused, so that a misspelt one is noticed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Settings)

# The keys and list positions that lead to a value, as pydantic reports them.
_KeyPath = tuple[int | str, ...]

_BACKSLASH_ADVICE = r"Put a path with backslashes in single quotes, as in 'C:\GIS\county'"
_BACKSLASH_ERROR = re.compile(r"Unescaped '\\'|Invalid hex value|Escaped character")
_CONTROL_CHARACTER = re.compile(r"[\0-\x1f]")


def _check_server_name(name: str) -> str:
    if not is_server_name(name):
        raise ValueError("must be a DNS name with a dot in it, such as ecrf.example.org")
    return name


def _check_uri(uri: str) -> str:
    if not is_uri(uri):
        raise ValueError("must be an absolute URI, such as sip:sos@psap.example.org")
    return uri


def is_http_url(url: str) -> bool:
    return bool(re.fullmatch(r"https?://[^/?#\s]+\S*", url))


def _check_http_url(url: str) -> str:
    url = url.strip()
    if not is_http_url(url):
        raise ValueError("must be a URL that starts with http:// or https://")
    return url


def _parse_service(name: str) -> str:
    service = service_named(name)
    if service is None:
        raise ValueError("must be a service URN, or a name such as sos, police, fire or ems")
    return service


def resolve_path(path: Path, info: ValidationInfo) -> Path:
    """Start a path from the folder of the file that it is written in."""
    # In double quotes, TOML reads the \n of "gis\new" as a line break.
    if _CONTROL_CHARACTER.search(str(path)):
        raise ValueError(f"has a control character in it. {_BACKSLASH_ADVICE}")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


ServerName = Annotated[str, AfterValidator(_check_server_name)]
Uri = Annotated[str, AfterValidator(_check_uri)]
HttpUrl = Annotated[str, AfterValidator(_check_http_url)]
# It is written as a URN or a short name, and held as a service (see `ecrf.model.services`).
Service = Annotated[str, AfterValidator(_parse_service)]
# A relative path starts from the folder of the file that it is written in.
LocalPath = Annotated[Path, AfterValidator(resolve_path)]


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a hint to append to a message, or "" if none of `choices` is close to `word`."""
    closest = difflib.get_close_matches(word, list(choices), n=1)
    return f"; did you mean {closest[0]}?" if closest else ""


def _find_model(annotation: Any) -> type[BaseModel] | None:
    """Return the first model in a field's type, such as `Peer` in `list[Peer] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    for argument in get_args(annotation):
        if model := _find_model(argument):
            return model
    return None


def _sibling_keys(model: type[BaseModel], key_path: _KeyPath) -> list[str]:
    """Return the keys that are allowed in the table that holds the last key of `key_path`."""
    for step in key_path[:-1]:
        if isinstance(step, str) and step in model.model_fields:
            model = _find_model(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _places_of_key(model: type[BaseModel], name: str, table: str = "") -> Iterator[str]:
    """Yield each place in the file that takes a key called `name`, such as "under [data]"."""
    if not table and name in model.model_fields:
        yield "at the top of the file"
    for field_name, field in model.model_fields.items():
        if inner_model := _find_model(field.annotation):
            inner_table = f"{table}.{field_name}" if table else field_name
            if name in inner_model.model_fields:
                is_repeated = get_origin(field.annotation) in (list, tuple)
                yield f"under [[{inner_table}]]" if is_repeated else f"under [{inner_table}]"
            yield from _places_of_key(inner_model, name, inner_table)


def _unknown_key_hint(model: type[BaseModel], key_path: _KeyPath) -> str:
    """A key that is spelt right but is in the wrong table should not be called a misspelling."""
    name = str(key_path[-1])
    if places := list(_places_of_key(model, name)):
        return f"; it belongs {' or '.join(places)}"
    return did_you_mean(name, _sibling_keys(model, key_path))


def _format_key(key_path: _KeyPath) -> str:
    """Write a key as in `tree.peers[1].url`, counting the items of a list from 1."""
    steps = [f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in key_path]
    return "".join(steps).lstrip(".")


def _describe_error(model: type[BaseModel], error: Any) -> str:
    """Reword one of pydantic's errors for the person who wrote the file."""
    key_path = error["loc"]
    key = _format_key(key_path)
    if error["type"] == "extra_forbidden":
        return f"{key}: unknown key" + _unknown_key_hint(model, key_path)
    if error["type"] == "missing":
        return f"{key}: this key is required"
    message = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "must")
    return f"{key}: {message}" if key else message


def validate_settings(model: type[Model], values: Any, origin: str, folder: Path = Path()) -> Model:
    """Build `model` from `values`, or raise an InputError with a line for each fault.

    `origin` says where the values came from, and starts each of those lines. Relative paths among
    the values start from `folder`.
    """
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        lines = [f"{origin}: {_describe_error(model, fault)}" for fault in error.errors()]
        raise InputError("\n".join(lines)) from None


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any usual encoding and with any line endings, or raise InputError."""
    try:
        return parse_toml(decode(path.read_bytes()), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def parse_toml(text: str, label: str) -> dict[str, Any]:
    """Parse TOML with any line endings. Raises InputError, which starts with `label`."""
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        advice = f". {_BACKSLASH_ADVICE}" if _BACKSLASH_ERROR.match(str(error)) else ""
        raise InputError(f"{label}: not valid TOML: {error}{advice}") from None
