"""Scenarios that are solved together, and compared."""
