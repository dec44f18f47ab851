#!/usr/bin/env python3
"""Proves the plugin in throwaway clusters of the installed Ceph, on 127.0.0.1."""

import argparse
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from scenarios import monitor, read_errors, recovery, switch
from scenarios.local_cluster import ClusterError


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=int, default=4, choices=range(1, 33), metavar="1..32", help="in each pool")
    scenarios: dict[str, Callable[[], None]] = {
        "monitor": monitor.run,
        "recovery": lambda: recovery.run(arguments.objects),
        "read-errors": read_errors.run,
        "switch": switch.run,
    }
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", choices=scenarios, help="run one scenario instead of all")
    choice.add_argument("--short", action="store_true", help="just rebuild one OSD of a clay and a coupled pool")
    arguments = parser.parse_args()

    # So that the daemons are stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if status := subprocess.run(["make", "-s", "-C", Path(__file__).parent]).returncode:
        return status
    try:
        if arguments.short:
            recovery.run_short(arguments.objects)
            return 0
        for name in [arguments.only] if arguments.only else scenarios:
            scenarios[name]()
            print(flush=True)
    except ClusterError as error:
        print(f"cluster: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
