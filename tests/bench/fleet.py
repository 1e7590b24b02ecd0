"""Many daemons, each a process of its own, linked by TLS as they would be across a network."""

import time
from collections.abc import Callable

from lab import PATIENCE_S, Lab, Server
from loads import ANY_VALUE, cost_us, pipeline
from support.authority import Authority
from tables import at_most, figure, print_table

IDLE_S = 2
SAMPLES = 50
RECURRING = ["SUM *.watts WITHIN 1e6", "QUERY sum(watts) WITHIN 1e6"]


def link_memory(hub: Server, bytes_alone: int, link_count: int) -> str:
    time.sleep(IDLE_S)  # for it to give back the buffers of its last work
    return figure((hub.memory_bytes() - bytes_alone) / link_count / 1024, "KiB")


def idle_rows(hub: Server, bytes_alone: int, link_count: int) -> list[list[str]]:
    memory = link_memory(hub, bytes_alone, link_count)
    idle_cpu_s = hub.cpu_s_for(lambda: time.sleep(IDLE_S))
    return [["Memory per idle link, with what it watches", memory],
            ["CPU time per idle second", figure(idle_cpu_s / IDLE_S * 1e3, "ms")]]


def frames_sent(server: Server, request: str) -> float:
    """Per request. Each goes alone, since those that come together would share frames."""
    before = server.stats()["frames_out"]
    pipeline(server, (request.format(serial=i) + "\n" for i in range(SAMPLES)))
    return (server.stats()["frames_out"] - before) / SAMPLES


def wait_until(condition: Callable[[], bool], pause_s: float = 0.01) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "the fleet has not come together"
        time.sleep(pause_s)


def recovery(hub: Server, recover: Callable[[], None]) -> str:
    """Crashes the hub, and starts it again at once."""
    hub.kill()
    start_s = time.monotonic()
    hub.start()
    recover()
    return f"{figure(time.monotonic() - start_s, 's')}, with {figure(hub.cpu_s(), 's')} of CPU"


def recovery_rows(hub: Server, link_count: int, recover: Callable[[], None]) -> list[list[str]]:
    rows = [["From a crash until all links answer again", recovery(hub, recover)]]
    hub.command += ["--max-handshakes", str(link_count // 10)]
    return [*rows, [f"The same with `--max-handshakes {link_count // 10}`", recovery(hub, recover)]]


def join(lab: Lab, cache: Server, authority: Authority, names: list[str]) -> None:
    count = cache.stats()["connected"] + len(names)
    authority.issue(*names)
    for name in names:
        source = lab.source("--cache", cache.link, "--name", name, *authority.flags(name))
        source.ok("SET watts 1")
    wait_until(lambda: cache.stats()["connected"] == count)


def measure_recurring(lab: Lab) -> None:
    names = [f"web{i}" for i in range(lab.sized(300))]
    authority = lab.authority("hub")
    cache = lab.hub(*authority.flags("hub"))

    def hit_cost_us(query: str) -> float:
        cache.ok(query)
        return cost_us(cache, query, lab.sized(160_000), 1)

    costs_us = []
    for newcomers in names[:1], names[1:]:
        join(lab, cache, authority, newcomers)
        costs_us.append([hit_cost_us(query) for query in RECURRING])
    print_table(["A recurring query", "One source", f"{len(names)} sources", "Ratio", "Target"],
                ([f"`{query}`", figure(one, "µs"), figure(many, "µs"), figure(many / one),
                  at_most(many / one, 3)] for query, one, many in zip(RECURRING, *costs_us)))


def measure_many_sources(lab: Lab) -> None:
    names = [f"web{i}" for i in range(lab.sized(1000))]
    authority = lab.authority("hub")
    cache = lab.hub(*authority.flags("hub"))
    bytes_alone = cache.memory_bytes()

    def sum_all() -> None:
        wait_until(lambda: cache.stats()["connected"] == len(names))
        assert cache.interval("SUM *.watts") == (len(names), len(names))

    join(lab, cache, authority, names)
    rows = [["Memory per idle link", link_memory(cache, bytes_alone, len(names))]]
    sum_all()
    for selector in ("web0.*", "*.watts"):
        rows.append([f"Frames sent for `SUM {selector} MAXAGE 0`",
                     figure(frames_sent(cache, f"SUM {selector} MAXAGE 0"))])
    rows += idle_rows(cache, bytes_alone, len(names)) + recovery_rows(cache, len(names), sum_all)
    print_table([f"One cache with {len(names):,} sources", "At the cache"], rows)


def measure_many_caches(lab: Lab) -> None:
    flags = lab.authority("host").flags("host")
    source = lab.source(*flags)
    bytes_alone = source.memory_bytes()
    write = f"SET unwatched {ANY_VALUE}"
    count = lab.sized(320_000)
    rows = [["SET, before the caches join", figure(cost_us(source, write, count, 1000), "µs")]]
    caches = [lab.cache(source, *flags, "--policy", "push") for _ in range(lab.sized(200))]

    def watch_all() -> None:
        source.ok("MSET shared 0.5 " + " ".join(f"own{i} 0.5" for i in range(len(caches))))
        for i, cache in enumerate(caches):
            wait_until(lambda: cache.ask(f"SUM shared own{i} MAXAGE 0") == "+OK 1 1")

    watch_all()
    rows.append(["SET of a key that none watches",
                 figure(cost_us(source, write, count, 1000), "µs")])
    for key, watchers in ("own0", "one cache watches"), ("shared", "all watch"):
        before_s = source.cpu_s()
        frames = frames_sent(source, f"SET {key} {{serial}}")
        cpu_us = (source.cpu_s() - before_s) / SAMPLES * 1e6
        rows.append([f"A lone SET of a key that {watchers}",
                     f"{figure(cpu_us, 'µs')}; frames sent: {figure(frames)}"])
    rows += idle_rows(source, bytes_alone, len(caches))
    rows += recovery_rows(source, len(caches), watch_all)
    print_table([f"One source with {len(caches):,} caches", "At the source"], rows)
