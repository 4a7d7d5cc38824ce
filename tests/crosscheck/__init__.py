"""Random problems of middle size, each set against a planted plan, a plain MIP and a twin.

Nothing here uses the package's code for costs or rules. docs/architecture.md says how a new rule joins.
"""
