"""What all solvers share: their view of a problem and a plan, the clock, and compilation."""
