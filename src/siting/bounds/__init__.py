"""Relaxations, which give lower bounds and multipliers."""
