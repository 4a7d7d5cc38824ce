"""Bounds that hold wherever in the plane, or on a network, the facilities stand."""
