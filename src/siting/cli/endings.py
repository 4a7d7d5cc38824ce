"""How a command ends: its exit codes, and what it prints on the way."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

import siting
from siting.report.summary import printable

VIOLATION, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130

_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}", '--""')


def tell(lines: Iterable[str]) -> None:
    for line in dict.fromkeys(lines):
        print(printable(line), file=sys.stderr, flush=True)


def put(text: str) -> None:
    """On standard output. Ids may hold letters that the terminal's encoding lacks."""
    encoding, text = sys.stdout.encoding or "utf-8", text.translate(_PLAIN)
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        with _showing_warnings():
            yield
    except siting.InputError as error:
        raise _ending(f"error: {error}", BAD_INPUT) from None
    except siting.InfeasibleError as error:
        raise _ending(f"infeasible: {error}", INFEASIBLE) from None
    except siting.NoPlanError as error:
        raise _ending(str(error), NO_PLAN) from None
    except KeyboardInterrupt:
        raise _ending("interrupted", INTERRUPTED) from None


@contextmanager
def _showing_warnings() -> Iterator[None]:
    told, usual = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, siting.InputWarning):
            usual(message, category, *place, **more)
        elif str(message) not in told:
            told.add(str(message))
            print(printable(f"warning: {message}"), file=sys.stderr, flush=True)

    with warnings.catch_warnings(action="always", category=siting.InputWarning):
        warnings.showwarning = show
        yield


def _ending(message: str, code: int) -> typer.Exit:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return typer.Exit(code)
