"""The three ways in which no plan comes back."""


class InputError(ValueError):
    """The input cannot be used. The message says where, and what would cure it."""


class InfeasibleError(Exception):
    """It is proven that no plan meets the rules. The message names the cause."""


class NoPlanError(Exception):
    """The run ended with neither a plan nor a proof that there is none."""
