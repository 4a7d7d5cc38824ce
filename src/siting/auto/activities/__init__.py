"""The algorithms that work side by side on one run, each a plug-in for the scheduler."""
