"""The public names, arguments and flags, as plain data. `python -m tests.interface` prints them, to pin a release."""

import dataclasses
import inspect
import json

import typer

import siting
from siting.cli.commands import app
from siting.solving import METHODS


def _parameters(function):
    return {
        name: [parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    }


def _public(thing):
    if not inspect.isclass(thing):
        return {"call": _parameters(thing)}
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = sorted(name for name in {*dir(thing), *fields} if not name.startswith("_"))
    methods = {name: getattr(thing, name, None) for name in members}
    methods = {
        name: _parameters(each) for name, each in methods.items() if inspect.isfunction(each) or inspect.ismethod(each)
    }
    return {"call": _parameters(thing), "members": members, "methods": methods}


def interface():
    commands = typer.main.get_command(app).commands
    return {
        "python": {name: _public(getattr(siting, name)) for name in siting.__all__},
        "flags": {
            name: sorted(flag for each in command.params for flag in each.opts) for name, command in commands.items()
        },
        "methods": sorted(METHODS),
    }


if __name__ == "__main__":
    print(json.dumps(interface(), separators=(",", ":")))
