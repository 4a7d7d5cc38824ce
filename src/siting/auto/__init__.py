"""The default method: search, bounds and exact models, working on one incumbent."""
