"""The compiled annealing engine, and the ways to run it on parts of a plan."""
