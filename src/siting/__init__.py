"""Facility location: which facilities to open, where, whom each serves, and how far from optimal that can be."""

from siting.baselines import baseline
from siting.formats.readers.problems import read
from siting.formats.solutions import read_solution
from siting.matrices import matrix
from siting.model.check import Verdict, check
from siting.model.customers import Customers
from siting.model.errors import InfeasibleError, InputError, InputWarning, NoPlanError
from siting.model.facilities import Types
from siting.model.problem import Problem
from siting.model.solution import Progress, Solution, SweepPoint
from siting.model.spaces import Network, Plane, Sites
from siting.model.suppliers import Suppliers
from siting.model.zones import Zones
from siting.outputs import write
from siting.report.frames import tables
from siting.report.pictures import plot
from siting.solving import solve
from siting.studies.running import StudyResult, run_study
from siting.studies.study import Study, read_study
from siting.sweeping import sweep

__version__ = "0.1.0"

__all__ = [
    "Customers",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Network",
    "NoPlanError",
    "Plane",
    "Problem",
    "Progress",
    "Sites",
    "Solution",
    "Study",
    "StudyResult",
    "Suppliers",
    "SweepPoint",
    "Types",
    "Verdict",
    "Zones",
    "baseline",
    "check",
    "matrix",
    "plot",
    "read",
    "read_solution",
    "read_study",
    "run_study",
    "solve",
    "sweep",
    "tables",
    "write",
]
