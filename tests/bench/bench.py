"""Runs the benchmark's sections, and prints their results as Markdown. Start it with ./run."""

import argparse
import os
import platform
import re
import resource
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

import beside_prometheus
import beside_redis
import building
import fleet
import growth
import latency
import sites
import watching
from lab import Lab
from support import run

SECTIONS: dict[str, Callable[[Lab], None]] = {
    "redis": beside_redis.measure_speed_and_size,
    "durable": beside_redis.measure_durable_writes,
    "promql": beside_prometheus.measure,
    "history": beside_prometheus.measure_history,
    "latency": latency.measure,
    "watches": watching.measure_watched_keys,
    "aggregates": watching.measure_aggregates,
    "patterns": building.measure_patterns,
    "building": building.measure_building,
    "growth": growth.measure,
    "recurring": fleet.measure_recurring,
    "sources": fleet.measure_many_sources,
    "sites": sites.measure_queries,
    "federate": sites.measure_federation,
    "caches": fleet.measure_many_caches,
}


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    redis_version = run("redis-cli", "--version").stdout.split()[1]
    return (f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
            f"{memory_gib:.0f} GiB, Linux {platform.release().split('-')[0]}, "
            f"Redis {redis_version}. Load average at the start: {os.getloadavg()[0]:.1f}.")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tests/bench/run")
    parser.add_argument("sections", nargs="*", metavar="SECTION",
                        help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, for a try")
    parser.add_argument("--sites", type=int, action="append", metavar="N",
                        help="a number of sources for the section 'sites'; may be repeated")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_intermixed_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"there is no section '{name}'; choose from {', '.join(SECTIONS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemons are ended too
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    print(describe_machine())
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        start_s = time.monotonic()
        with Lab(arguments.build.resolve(), arguments.quick, arguments.sites) as lab:
            SECTIONS[name](lab)
        print(f"({name} took {time.monotonic() - start_s:.0f} s)", file=sys.stderr)


if __name__ == "__main__":
    main()
