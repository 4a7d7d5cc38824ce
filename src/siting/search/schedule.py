"""What a run of annealing is told."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """How long a run lasts, and its first temperature as a share of a cost that each search chooses for its scale."""

    work: float
    temperature: float
    seed: int
