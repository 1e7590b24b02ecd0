"""What it costs a source to build aggregates: many at once, large ones, and ones that overlap."""

import socket
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from statistics import median

from lab import PATIENCE_S, Lab, Server
from loads import fill, median_turn, pipeline
from support import HOST, eventually
from support.relay import Relay
from tables import at_most, figure, print_table

PATTERNS = {"start": "rack{}.*", "end": "*.meter{}.watts", "middle": "*.meter{}.*"}
RUNS = 3


def one_by_one(server: Server, queries: Iterable[str]) -> None:
    pipeline(server, (query + "\n" for query in queries))


def fill_racks(source: Server, racks: int) -> None:
    meters = "".join(f" rack@.meter{meter}.watts {meter}" for meter in range(1000))
    one_by_one(source, ("MSET" + meters.replace("@", str(rack)) for rack in range(racks)))


def follow_all(stack: ExitStack, cache: Server, queries: Sequence[str]) -> list[socket.socket]:
    clients = [stack.enter_context(socket.create_connection((HOST, cache.address.port), PATIENCE_S))
               for _ in queries]
    for client, query in zip(clients, queries):
        client.sendall(f"FOLLOW {query}\n".encode())
    return clients


def await_answers(clients: Iterable[socket.socket]) -> None:
    for client in clients:
        with client.makefile("rb", buffering=0) as lines:
            while not (line := lines.readline()).startswith(b"+"):
                assert line.startswith(b"-STALE"), f"FOLLOW gave {line!r}"


def pattern_row(lab: Lab, part: str, racks: int) -> list[str]:
    source = lab.source(metered=True)
    fill_racks(source, racks)
    scan_s = median(source.cpu_s_for(partial(source.ok, "COUNT *.none.*")) for _ in range(RUNS))
    queries = [f"SUM {PATTERNS[part].format(i % racks if part == 'start' else i)} WITHIN {i + 1}"
               for i in range(1000)]
    cache = lab.cache(source)
    source.take_longest_pause_ms()
    with ExitStack() as stack:
        together_s = source.cpu_s_for(lambda: await_answers(follow_all(stack, cache, queries)))
    cache.kill()
    eventually(lambda: source.stats()["watches"] == 0, "the watches to be dropped")
    singly_s = source.cpu_s_for(lambda: one_by_one(source, queries))
    pause_ms = source.take_longest_pause_ms()
    source.kill()
    return [f"`{PATTERNS[part].format('N')}`", figure(scan_s * 1e3, "ms"),
            figure(together_s / scan_s), figure(singly_s / scan_s), figure(pause_ms, "ms")]


def recovery_row(lab: Lab, racks: int) -> list[str]:
    """The source drops a lost link's aggregates, and has to build them all again."""
    source = lab.source()
    fill_racks(source, racks)
    queries = [f"SUM {pattern.format(i % racks)} WITHIN {i + 1}"
               for i in range(500) for pattern in (PATTERNS["start"], PATTERNS["end"])]
    with ExitStack() as stack:
        assert source.link
        relay = Relay(source.link)
        stack.callback(relay.close)
        cache = lab.daemon("cache-daemon/apc-cached", None, ["--source", relay.link])
        cache.wait_for_sources()
        clients = follow_all(stack, cache, queries)
        await_answers(clients)
        start_s, before_s = time.monotonic(), source.cpu_s()
        relay.cut()
        await_answers(clients)
        assert source.stats()["aggregates"] >= racks // 2
        row = [figure(time.monotonic() - start_s, "s"), figure(source.cpu_s() - before_s, "s")]
        cache.kill()
    source.kill()
    return ["1,000 pattern FOLLOWs, half by start and half by end", *row]


def measure_patterns(lab: Lab) -> None:
    racks = lab.sized(1000)
    print_table([f"1,000 new patterns over {racks * 1000:,} keys", "One scan",
                 "All at once, in scans", "One by one, in scans", "Longest pause"],
                [pattern_row(lab, part, racks) for part in PATTERNS])
    print_table(["After a cut", "Until all answer", "The source's CPU time"],
                [recovery_row(lab, racks)])


def first_costs_s(lab: Lab, key_count: int) -> tuple[float, float]:
    """Of a MAX and a SUM, in the turn with the median ratio. The source drops each at once."""
    source = lab.source()
    fill(source, key_count)
    max_s, sum_s = median_turn(
        lambda: [source.cpu_s_for(partial(source.ok, f"{kind} k.*")) for kind in ("MAX", "SUM")])
    source.kill()
    return max_s, sum_s


def overlap_cost_s(lab: Lab, count: int, at_once: bool) -> float:
    """Each aggregate has all of the shared keys, and one of its own."""
    source = lab.source()
    fill(source, 2000)
    one_by_one(source, ["MSET" + "".join(f" own{i}.x 1" for i in range(count))])
    caches = [lab.cache(source, "--timeout", PATIENCE_S) for _ in range(2)]  # for FOLLOW's limit
    queries = [f"SUM k.* own{i}.* WITHIN 1" for i in range(count)]
    with ExitStack() as stack:
        before_s = source.cpu_s()
        if at_once:
            await_answers(follow_all(stack, caches[0], queries[::2])
                          + follow_all(stack, caches[1], queries[1::2]))
        else:
            one_by_one(caches[0], queries)
        cost_s = source.cpu_s() - before_s
        assert source.stats()["aggregates"] == count
    for cache in caches:
        cache.kill()
    source.kill()
    return cost_s


def ratio_row(work: str, cost_s: float, base_s: float, target: float) -> list[str]:
    return [work, figure(cost_s * 1e3, "ms"), figure(base_s * 1e3, "ms"), figure(cost_s / base_s),
            at_most(cost_s / base_s, target)]


def measure_building(lab: Lab) -> None:
    key_count, many = lab.sized(2_000_000), lab.sized(2000)
    rows = [ratio_row(f"A first MAX over {key_count:,} keys, against a first SUM",
                      *first_costs_s(lab, key_count), 2)]
    for manner, at_once in ("one by one", False), ("all at once", True):
        work = f"{many:,} aggregates of the same keys, {manner}, against {many // 10}"
        rows.append(ratio_row(work, overlap_cost_s(lab, many, at_once),
                              overlap_cost_s(lab, many // 10, at_once), 20))
    print_table(["The source's CPU time", "This", "Against", "Ratio", "Target"], rows)
