"""Heuristics, which give plans and claim nothing."""
