"""Runs a command, and reports its seconds and peak gigabytes on standard error.

It is a small process of its own because a child's peak memory starts from that of the process that started it.
"""

import resource
import subprocess
import sys
import time


def main() -> int:
    started = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stderr=subprocess.DEVNULL)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(time.perf_counter() - started, peak / (1e9 if sys.platform == "darwin" else 1e6), file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
