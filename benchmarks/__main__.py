"""python -m benchmarks DATA [SUITE ...]: run suites on a folder of public instances, and print Markdown tables."""

import argparse
from pathlib import Path

from benchmarks import (
    ablation,
    classic,
    crosscheck,
    grid,
    line,
    network,
    pages,
    plane,
    products,
    reading,
    roads,
    scale,
    sites,
    studies,
)
from benchmarks.harness import Bench, warm_up

SUITES = {
    name: suite
    for module in (
        sites,
        classic,
        studies,
        plane,
        network,
        roads,
        line,
        products,
        scale,
        reading,
        pages,
        grid,
        ablation,
        crosscheck,
    )
    for name, suite in module.SUITES.items()
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public instances")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; default: all")
    parser.add_argument("--seeds", type=int, help="runs of siting for each median; default: the suite's")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the cases whose name holds this")
    parser.add_argument("--resume", action="store_true", help="reuse the measurements already in --out")
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), help="for measurements and pictures")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    bench = Bench(arguments.data, arguments.out, arguments.seeds, arguments.only, arguments.resume)
    warm_up()
    for name in arguments.suites or SUITES:
        print(f"\n### {name}\n", flush=True)
        SUITES[name](bench)


if __name__ == "__main__":
    main()
