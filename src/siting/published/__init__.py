"""The papers' heuristics as printed, kept as baselines."""
