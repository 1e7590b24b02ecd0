"""The same work for apc and for Redis."""

import time
from functools import partial
from statistics import median

from lab import Lab, Server
from loads import ANY_KEY, ANY_VALUE, fill, hammer, median_turn
from tables import at_least, at_most, figure, print_table

HOT_KEYS = 10_000
HEADING = ["Work", "apc", "Redis", "Ratio", "Target"]
WRITE = f"SET {ANY_KEY} {ANY_VALUE}"


def compare_rates(work: str, rates: list[float], target: float) -> list[str]:
    ours, theirs = rates
    return [work, figure(ours), figure(theirs), figure(ours / theirs),
            at_least(ours / theirs, target)]


def rates_per_cpu_s(count: int, *contestants: tuple[Server, str]) -> list[float]:
    def measure_pair() -> list[float]:
        return [count / server.cpu_s_for(partial(hammer, server, request, count, HOT_KEYS))
                for server, request in contestants]

    measure_pair()  # for the cache to fetch, and to settle its widths
    return median_turn(measure_pair)


def measure_speed_and_size(lab: Lab) -> None:
    key_count = lab.sized(1_000_000)
    source, redis = lab.source(), lab.redis()
    our_bytes, their_bytes = fill(source, key_count), fill(redis, key_count)
    cache = lab.cache(source)
    ten_keys = " ".join([ANY_KEY] * 10)
    few, many = lab.sized(160_000), lab.sized(800_000)
    print_table(HEADING, [
        compare_rates("SUM of 10 cached keys, against MGET: requests per CPU second",
                      rates_per_cpu_s(few, (cache, f"SUM {ten_keys} WITHIN 1e9"),
                                      (redis, f"MGET {ten_keys}")), 3),
        compare_rates("SET of keys that a cache watches: requests per CPU second",
                      rates_per_cpu_s(many, (source, WRITE), (redis, WRITE)), 1.5),
        compare_rates(f"SUM over {key_count:,} keys, against GET of one: requests per CPU second",
                      rates_per_cpu_s(many, (cache, "SUM k.* WITHIN 1%"),
                                      (redis, f"GET {ANY_KEY}")), 1),
        [f"Bytes per key, at {key_count:,} keys", figure(our_bytes), figure(their_bytes),
         figure(our_bytes / their_bytes), at_most(our_bytes / their_bytes, 0.5)],
    ])


def writes_per_s(server: Server, count: int) -> float:
    start_s = time.monotonic()
    hammer(server, WRITE, count, HOT_KEYS, depth=1)
    return count / (time.monotonic() - start_s)


def measure_durable_writes(lab: Lab) -> None:
    source = lab.source("--data-dir", lab.folder / "data", "--fsync", "always")
    redis = lab.redis("--appendonly", "yes", "--appendfsync", "always")
    count = lab.sized(round(writes_per_s(redis, 2000)))  # disks differ a hundredfold
    # Wall-clock rates swing far more than CPU time does, so this takes more runs than the rest.
    runs = [(writes_per_s(source, count), writes_per_s(redis, count)) for _ in range(15)]
    ours, theirs = median(run[0] for run in runs), median(run[1] for run in runs)
    print_table(HEADING, [compare_rates("SET, synced before its reply, 50 clients: writes a second",
                                        [ours, theirs], 1)])
