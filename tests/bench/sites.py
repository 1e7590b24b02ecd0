"""One cache with thousands of sources, which are the cores of sites.c, each on its own TLS link."""

import os
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from functools import partial

from fleet import link_memory, wait_until
from lab import PATIENCE_S, Lab, Server
from support import TcpAddress
from tables import figure, print_table

SERIES = 500
SCRAPE_S = 15
ROUNDS = 3
# One core does the work of all the sources, so the last of them answers late.
TIMEOUT_S = 60
# Each look reads every link, and would otherwise be much of what is measured.
LOOK_S = 0.5

IDLE = "rate(node_cpu_seconds_total{mode='idle'}[5m])"
RECEIVED = "rate(node_network_receive_bytes_total{device!='lo'}[5m])"
MEMORY_FREE = "node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes"
DISK_FREE = "node_filesystem_avail_bytes / node_filesystem_size_bytes"
QUERIES = [
    # Alerts
    f"1 - avg by (source) ({IDLE}) > 0.8", f"{MEMORY_FREE} < 0.1", f"{DISK_FREE} < 0.1", "up == 0",
    "node_hwmon_temp_celsius > 80", "rate(node_network_receive_errs_total[5m]) > 0",
    # Totals
    "count(up)", "avg(node_load1)", "max(node_hwmon_temp_celsius)", f"sum({RECEIVED})",
    "sum(node_memory_MemAvailable_bytes) / sum(node_memory_MemTotal_bytes)",
    "sum by (mode) (rate(node_cpu_seconds_total[5m]))", f"min({DISK_FREE})",
    "sum(rate(node_disk_written_bytes_total[5m]))", "quantile(0.9, node_load1)",
    # Rankings, and a series for each source
    "topk(10, node_load1)", "topk(5, rate(node_network_transmit_bytes_total[5m]))",
    f"avg by (source) ({IDLE})", MEMORY_FREE, "rate(node_context_switches_total[5m])",
]

FOLLOWED = ["SUM *.node_load1 WITHIN 1%", 'QUERY "avg(node_load1)" WITHIN 1%']

Figures = dict[str, str]


def start_sites(lab: Lab, cache: Server, count: int) -> subprocess.Popen[bytes]:
    with lab.new_log_path().open("w") as log:
        sites = subprocess.Popen([lab.build / "tests/bench/sites", str(cache.link),
                                  lab.folder / "certs", str(count)], stderr=log)
    lab.callback(sites.wait)
    lab.callback(sites.kill)
    return sites


def ask_queries(cache: Server, count: int) -> bool:
    """Whether all were answered for all sources."""
    replies = {query: cache.ask(f'QUERY "{query}" WITHIN 5%') for query in QUERIES}
    for reply in replies.values():
        assert reply.startswith(("+OK", "-STALE")), reply
    return (all(reply.startswith("+OK") for reply in replies.values())
            and replies["count(up)"].split()[3:5] == [str(count)] * 2)


def fetch(web: TcpAddress, path: str) -> bytes:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{web}{path}", timeout=PATIENCE_S) as page:
        return bytes(page.read())


def federate(web: TcpAddress, count: int) -> bool:
    """Whether the page had every series."""
    page = fetch(web, "/federate?match[]=%7Bsource%3D~%22.%2B%22%7D&within=1%25")
    return page.count(b"\nnode_") >= count * SERIES - 1


def wait_for_links(cache: Server, count: int) -> None:
    wait_until(lambda: cache.ask("SOURCES").count(" up") == count, LOOK_S)


def steady_figures(cache: Server, count: int, ask: Callable[[], bool]) -> Figures:
    cache.take_longest_pause_ms()
    start_s, before_s = time.monotonic(), cache.cpu_s()
    failures, longest_s = 0, 0.0
    for _ in range(ROUNDS):
        round_s = time.monotonic()
        failures += not ask()
        longest_s = max(longest_s, time.monotonic() - round_s)
        time.sleep(max(0, round_s + SCRAPE_S - time.monotonic()))
    share = (cache.cpu_s() - before_s) / (time.monotonic() - start_s)
    return {"CPU, % of a core": figure(100 * share),
            "CPU for each source, µs a second": figure(share / count * 1e6),
            "Memory, MiB": figure(cache.memory_bytes() / 2**20),
            "Longest pause, ms": figure(cache.take_longest_pause_ms()),
            "Slowest round, s": figure(longest_s),
            "Rounds with a source missing": figure(failures)}


def monitoring_figures(cache: Server, web: TcpAddress) -> Figures:
    cache.take_longest_pause_ms()
    return {"CPU for `/metrics`, ms": figure(1e3 * cache.cpu_s_for(lambda: fetch(web, "/metrics"))),
            "Longest pause in `/metrics`, ms": figure(cache.take_longest_pause_ms())}


def following_figures(cache: Server) -> Figures:
    """Each has the whole cost of the pushes that it causes, and of the links' heartbeats."""
    figures = {}
    for query in FOLLOWED:
        with cache.address.connect() as follower:
            follower.settimeout(PATIENCE_S)
            follower.sendall(f"FOLLOW {query}\n".encode())
            assert follower.recv(1) == b"+"
            time.sleep(SCRAPE_S)  # for the widths to settle
            share = cache.cpu_s_for(lambda: time.sleep(SCRAPE_S)) / SCRAPE_S
        figures[f"CPU for a `FOLLOW {query.split()[0]}`, % of a core"] = figure(100 * share)
    return figures


def recovery_figures(cache: Server, count: int, ask: Callable[[], bool]) -> Figures:
    cache.kill()
    start_s = time.monotonic()
    cache.start()
    wait_for_links(cache, count)
    linked_s = time.monotonic() - start_s
    wait_until(ask, LOOK_S)
    return {"After a crash: until all links are up, s": figure(linked_s),
            "Until a whole round is answered, s": figure(time.monotonic() - start_s),
            "CPU for that, s": figure(cache.cpu_s()),
            "Longest pause in that, ms": figure(cache.take_longest_pause_ms())}


def measure_fleets(lab: Lab, title: str, sizes: list[int],
                   ask_once: Callable[[Server, TcpAddress, int], bool]) -> None:
    authority = lab.authority("hub")
    for first in range(0, max(sizes), 100):
        authority.issue(*(f"site{i}" for i in range(first, first + 100)))
    columns = []
    for count in sizes:
        web = TcpAddress()
        cache = lab.hub(*authority.flags("hub"), "--http", web, "--timeout", TIMEOUT_S,
                        metered=True)
        bytes_alone = cache.memory_bytes()
        sites = start_sites(lab, cache, count)
        wait_for_links(cache, count)
        memory = link_memory(cache, bytes_alone, count)
        followed = following_figures(cache)  # by when every rate has two samples
        ask = partial(ask_once, cache, web, count)
        wait_until(ask, LOOK_S)
        columns.append({"Memory per idle link": memory, **followed,
                        **steady_figures(cache, count, ask), **monitoring_figures(cache, web),
                        **recovery_figures(cache, count, ask),
                        "The machine's load average": figure(os.getloadavg()[0])})
        print(f"({count:,} sources: {columns[-1]})", file=sys.stderr)  # the next takes minutes
        sites.kill()
        cache.kill()
    print_table([title, *(f"{count:,} sources" for count in sizes)],
                ([name, *(column[name] for column in columns)] for name in columns[0]))


def measure_queries(lab: Lab) -> None:
    measure_fleets(lab, "Twenty queries", lab.site_counts,
                   lambda cache, _, count: ask_queries(cache, count))


def measure_federation(lab: Lab) -> None:
    measure_fleets(lab, "`/federate`", [lab.sized(count) for count in (100, 490)],
                   lambda _, web, count: federate(web, count))
