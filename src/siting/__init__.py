"""Facility location: which facilities to open, where, whom each serves, and how far from optimal that can be."""

from siting.formats.problems import read
from siting.formats.solutions import read_solution, write
from siting.model.check import Verdict, check
from siting.model.customers import Customers
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import Progress, Solution
from siting.model.spaces import Sites
from siting.solving import solve

__version__ = "0.1.0"

__all__ = [
    "Customers",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "Problem",
    "Progress",
    "Sites",
    "Solution",
    "Verdict",
    "check",
    "read",
    "read_solution",
    "solve",
    "write",
]
