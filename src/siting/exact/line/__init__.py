"""Dynamic programs for customers and sites on a line."""
