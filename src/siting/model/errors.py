"""The three ways in which no plan comes back, and the warning that one may answer another question."""

from dataclasses import dataclass


class InputError(ValueError):
    """The input cannot be used. The message says where, and what would cure it."""


class InfeasibleError(Exception):
    """It is proven that no plan meets the rules. The message names the cause."""


class NoPlanError(Exception):
    """The run ended with neither a plan nor a proof that there is none."""


class InputWarning(UserWarning):
    """The answer may be to another question than the one meant. The message gives the cure."""


@dataclass
class Doubt:
    """What a reader could not be sure of. It becomes a warning, unless the problem makes it moot."""

    text: str
    about: str  # the option or the role that would settle it
    told: bool = False
