"""How `--help` looks: with examples, and without the names of Python's types."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


def examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"siting {line}" for line in lines)])


def _untyped(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if isinstance(parameter, TyperArgument) or getattr(parameter, "is_flag", False):
            vars(parameter)["display_type_rich"] = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))
