"""A solution as people read it."""
