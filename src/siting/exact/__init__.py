"""Methods that solve a problem, or a part of one, to optimality."""
