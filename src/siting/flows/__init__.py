"""Flows of least cost through facilities that may be open or closed."""
