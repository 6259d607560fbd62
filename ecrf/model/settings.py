"""The base of everything that users write in TOML, and errors that name the key at fault."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo

from ecrf.model.problems import InputError
from ecrf.model.services import service_named
from ecrf.model.text import decode, is_server_name, is_uri


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Settings)


def _server_name(name: str) -> str:
    if not is_server_name(name):
        raise ValueError("must be a DNS name with a dot in it, such as ecrf.example.org")
    return name


def _uri(uri: str) -> str:
    if not is_uri(uri):
        raise ValueError("must be an absolute URI, such as sip:sos@psap.example.org")
    return uri


def is_http_url(url: str) -> bool:
    return bool(re.fullmatch(r"https?://[^/?#\s]+\S*", url))


def _http_url(url: str) -> str:
    if not is_http_url(url):
        raise ValueError("must be a URL that starts with http:// or https://")
    return url


def _service(name: str) -> str:
    service = service_named(name)
    if service is None:
        raise ValueError("must be a service URN, or a name such as sos, police, fire or ems")
    return service


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


ServerName = Annotated[str, AfterValidator(_server_name)]
Uri = Annotated[str, AfterValidator(_uri)]
HttpUrl = Annotated[str, AfterValidator(_http_url)]
Service = Annotated[str, AfterValidator(_service)]
# Relative to the file that names it.
LocalPath = Annotated[Path, AfterValidator(_beside_file)]


def did_you_mean(word: str, choices: Any) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _keys_beside(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for step in location[:-1]:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _describe(model: type[BaseModel], error: Any) -> str:
    location = error["loc"]
    key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        return f"{key}: unknown key" + did_you_mean(location[-1], _keys_beside(model, location))
    if error["type"] == "missing":
        return f"{key}: this key is required"
    message = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "must")
    return f"{key}: {message}" if key else message


def checked(model: type[Model], values: Any, origin: str, folder: Path = Path()) -> Model:
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        faults = (f"{origin}: {_describe(model, fault)}" for fault in error.errors())
        raise InputError("\n".join(faults)) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
