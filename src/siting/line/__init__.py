"""The dynamic programs for split sourcing on a line."""
