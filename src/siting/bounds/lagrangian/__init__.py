"""The Lagrangian relaxation of the assignment constraints. `relaxation` is the way in."""
