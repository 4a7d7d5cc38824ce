"""Numbers as people say them: rounded, and with their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siting.model.problem import Problem
from siting.model.values import figure

_LARGE = ((1e12, " trillion", "tn"), (1e9, " billion", "bn"), (1e6, " million", "M"))
_SPACE, _MINUS = "\N{NO-BREAK SPACE}", "\N{MINUS SIGN}"
_STEPS = np.outer(10.0 ** np.arange(-12, 31), (1, 2, 3, 5)).ravel()


def rounded(value: float, digits: int = 3, short: bool = False) -> str:
    if not math.isfinite(value):
        return "\N{EN DASH}"
    size = abs(float(f"{value:.{digits}g}"))
    unit, word, letters = next((each for each in _LARGE if size >= each[0]), (1.0, "", ""))
    text = figure(size / unit, digits) + (letters if short else word.replace(" ", _SPACE))
    return _MINUS * bool(value < 0 and text != "0") + text


def percent(share: float) -> str:
    """Never 0% or 100% unless it is."""
    share = float(share)
    if 1e-9 < abs(share) < 0.001:
        return f"{_MINUS * (share < 0)}{abs(share):.2%}" if abs(share) >= 0.0001 else "under 0.01%"
    text = f"{min(abs(share), 0.999) if abs(share) < 1 - 1e-9 else abs(share):.1%}".replace(".0%", "%")
    return _MINUS * (share < -1e-9) + text


def signed(text: str) -> str:
    return text if text.startswith((_MINUS, "under")) or not any(digit in text for digit in "123456789") else f"+{text}"


def round_step(value: float, above: bool = True) -> float:
    """The nearest of 1, 2, 3, 5, 10 and so on, on that side."""
    place = np.searchsorted(_STEPS, value) if above else np.searchsorted(_STEPS, value, "right") - 1
    return float(_STEPS[np.clip(place, 0, len(_STEPS) - 1)])


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} others"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def unit_of(problem: Problem) -> str:
    """Of distance, with a space before it; nothing if it is the user's own, and unnamed."""
    measured = problem.customers.geographic and getattr(problem.space, "costs", None) is None
    return f" {problem.units or 'km'}" if problem.units or measured else ""


def time_unit_of(problem: Problem) -> str:
    return " min" * (problem.travel is not None)


@dataclass(frozen=True)
class Units:
    """`short` is for tables, which have a digit more."""

    problem: Problem

    @property
    def trip_unit(self) -> str:
        return time_unit_of(self.problem) if self.problem._measure.by_time else unit_of(self.problem)

    def money(self, value: float, short: bool = False) -> str:
        text, sign = (
            rounded(abs(value), 3 + (short and abs(value) >= 1000), short),
            (self.problem.currency or "").strip(),
        )
        return _MINUS * bool(value < 0 and text != "0") + sign + _SPACE * sign[-1:].isalpha() + text

    def trip(self, value: float) -> str:
        return rounded(value) + self.trip_unit.replace(" ", _SPACE, 1)
