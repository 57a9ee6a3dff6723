"""Measures the gateway against its targets, and exits with 1 if it misses one.

Run it as `python -m benchmarks.compare`. It needs Linux, wrk and npm, and talks to loopback only,
once npm has installed the rivals.
"""

import argparse
import resource
import shutil
import sys

import uvloop

from benchmarks import rivals
from benchmarks.bulk_read import bulk_read
from benchmarks.fan_out import fan_out
from benchmarks.growth import growth
from benchmarks.processes import hardware
from benchmarks.queries import cold, stampede, warm
from benchmarks.scores import Scores

PARTS = {part.__name__: part for part in (warm, cold, stampede, fan_out, bulk_read, growth)}


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=3, help="how often each server has its turn")
    parser.add_argument("--seconds", type=int, default=3, help="how long a turn under wrk lasts")
    options = parser.parse_args()
    if min(options.rounds, options.seconds) < 1:
        parser.error("--rounds and --seconds must be 1 or more")
    if missing := [tool for tool in ("wrk", "npm") if not shutil.which(tool)]:
        parser.error(f"install {' and '.join(missing)} first")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # A socket is a file.

    await rivals.install()
    scores = Scores()
    print(hardware())
    for name in options.only:
        await PARTS[name](scores, options.rounds, options.seconds)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(uvloop.run(main()))
