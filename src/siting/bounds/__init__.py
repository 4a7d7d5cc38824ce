"""Lower bounds: the Lagrangian relaxation, and the tree that branches on it."""
