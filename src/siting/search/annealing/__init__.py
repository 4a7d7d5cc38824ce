"""Simulated annealing over ruin and recreate, for any space and rules. `annealer` is the way in."""
