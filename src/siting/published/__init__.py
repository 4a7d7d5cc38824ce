"""The papers' heuristics and models as printed, to compare with."""
