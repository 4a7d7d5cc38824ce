"""`worst-distance` and `fewest` as set covering problems on a growing subset of the clients."""
