"""Attacks siting's plans, bounds and verdicts on random problems of middle size, with code that shares none of its own.

`cases` says what a problem is and what a plan is worth, `maps` measures, and `planting` grows a problem around a known
plan. `trial` then solves it, and sets the bound against rivals: that plan, one from `rival_mip`, and one for a twin.
A new rule joins `cases.worth`, `planting`, `rival_mip` and, if it has a unit, `twins`.
"""
