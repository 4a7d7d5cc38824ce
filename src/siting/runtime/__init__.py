"""A run: its best plan and bound, and the threads and workers that its activities share."""
