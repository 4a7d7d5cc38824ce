"""Compiles the main kernels once, so that the tests' processes do not each do it."""

from concurrent.futures import ProcessPoolExecutor

from siting.auto.warmup import CLASSIC_LOADERS, RULE_LOADERS


def load(loaders):
    for loader in loaders:
        loader()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(load, [CLASSIC_LOADERS, RULE_LOADERS]))
