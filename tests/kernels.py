"""Compiles the main kernels once, so that the tests' processes do not each do it."""

from concurrent.futures import ProcessPoolExecutor

from siting.auto.warmup import LOADERS

RULES = 2  # the last loaders compile variants of their own


def load(some):
    for loader in LOADERS[some]:
        loader()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(load, [slice(-RULES), slice(-RULES, None)]))
