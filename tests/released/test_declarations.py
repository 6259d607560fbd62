"""The released flags, config keys and Python signatures are all still declared."""

import inspect
import pkgutil
import tomllib
from pathlib import Path

import click

import ecrf
import lvf
from ecrf.cli.main import ecrf as command_group
from ecrf.config import load_config

CONFIG = Path(__file__).with_name("config.toml")


def options_of(name):
    context = click.Context(command_group, **command_group.context_settings)
    if name != "ecrf":
        command = command_group.get_command(context, name)
        assert command, f"the command {name} is gone"
        context = click.Context(command, parent=context)
    return {flag: option for option in context.command.get_params(context) for flag in option.opts}


def test_flags(released):
    for command, flags in released["commands"].items():
        options = options_of(command)
        for entry in flags:
            flag, equals_sign, choices = entry.partition("=")
            assert flag in options, f"{command} {flag} is gone"
            assert options[flag].is_flag == (not equals_sign), f"{command} {flag}"
            if choices:
                assert set(choices.split("|")) <= set(options[flag].type.choices)


def keys_in(table, prefix=""):
    for name, value in table.items():
        yield prefix + name
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                yield from keys_in(item, f"{prefix}{name}.")


def test_config_keys(released):
    assert set(released["config_keys"]) <= set(keys_in(tomllib.loads(CONFIG.read_text())))
    load_config(CONFIG)  # An unknown key is an error.


def parameters_in(signature):
    """Parse a signature of the record, such as "(url, timeout=..., *, tls=...)"."""
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    for entry in signature.removeprefix("async ").strip("()").split(", "):
        if entry == "*":
            kind = inspect.Parameter.KEYWORD_ONLY
        elif entry.endswith("=..."):
            yield inspect.Parameter(entry.removesuffix("=..."), kind, default=...)
        else:
            yield inspect.Parameter(entry, kind)


def assert_accepts_released_calls(name, function, signature):
    present = dict(inspect.signature(function).parameters)
    positions = list(present)
    for position, old in enumerate(parameters_in(signature)):
        new = present.pop(old.name, None)
        assert new and new.kind == old.kind, f"{name}: {old.name} is gone or of another kind"
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert positions[position] == old.name, f"{name}: {old.name} has moved"
        if old.default is not old.empty:
            assert new.default is not new.empty, f"{name}: {old.name} lost its default"
    for added in present.values():
        assert added.default is not added.empty, f"{name}: {added.name} is new and required"
    assert inspect.iscoroutinefunction(function) == signature.startswith("async "), name


def test_python_names(released):
    exported = {f"{package.__name__}.{name}" for package in (ecrf, lvf) for name in package.__all__}
    for name, signature in released["python"].items():
        package, class_name, *member = name.split(".")
        assert f"{package}.{class_name}" in exported
        owner = pkgutil.resolve_name(f"{package}:{class_name}")
        if signature == "attribute":
            assert hasattr(owner, member[0]) or member[0] in owner.__annotations__, name
        elif member:
            assert_accepts_released_calls(name, getattr(owner, member[0]), signature)
        else:
            assert_accepts_released_calls(name, owner, signature)


def test_a_located_address_still_has_doubts():
    point = {"A3": "Ash", "RD": "Main", "HNO": 1, "latitude": 41.0, "longitude": -99.0}
    book = lvf.AddressBook.of([point])
    assert book.locate({"A3": "Ash", "RD": "Main", "HNO": 1}).doubts == []
    assert book.locate({"A3": "Ash", "RD": "Main", "HNO": 3}).doubts
