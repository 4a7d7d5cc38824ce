"""How many random cases the slowest tests try: a sample, or all of them under `make test-thorough`."""

import os


def sample(cases, first):
    return cases if os.environ.get("SITING_THOROUGH") else cases[:first]
