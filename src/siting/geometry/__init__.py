"""Distances, neighbour lists, and the best point for one facility."""
