"""The `siting` command."""

import time


def main() -> None:
    from siting.cli.commands import app

    # Start-up counts against the time limit. No portable clock began with the process but that of its CPU time.
    app(prog_name="siting", obj=time.thread_time)
