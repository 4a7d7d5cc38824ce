"""The solvers' view of a problem and of a plan, and the problems that they derive from one."""
