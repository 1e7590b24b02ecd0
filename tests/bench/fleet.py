"""Many daemons, each a process of its own, linked by TLS as they would be across a network."""

import time
from collections.abc import Callable

from lab import PATIENCE_S, Lab, Server
from loads import ANY_VALUE, cost_us, pipeline
from tables import figure, print_table

IDLE_S = 2
SAMPLES = 50


def idle_rows(hub: Server, bytes_alone: int, link_count: int) -> list[list[str]]:
    time.sleep(IDLE_S)  # for it to give back the buffers of its last work
    idle_cpu_s = hub.cpu_s_for(lambda: time.sleep(IDLE_S))
    return [["Memory per idle link",
             figure((hub.memory_bytes() - bytes_alone) / link_count / 1024, "KiB")],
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


def measure_many_sources(lab: Lab) -> None:
    names = [f"web{i}" for i in range(lab.sized(1000))]
    authority = lab.authority("hub")
    authority.issue(*names)
    cache = lab.hub(*authority.flags("hub"))
    bytes_alone = cache.memory_bytes()
    count = lab.sized(160_000)

    def join(name: str) -> None:
        source = lab.source("--cache", cache.link, "--name", name, *authority.flags(name))
        source.ok("SET watts 1")

    def sum_all() -> None:
        wait_until(lambda: cache.stats()["connected"] == len(names))
        assert cache.interval("SUM *.watts") == (len(names), len(names))

    def hit_cost(selector: str, count: int) -> str:
        return figure(cost_us(cache, f"SUM {selector} WITHIN 1e6", count, 1), "µs")

    join(names[0])
    wait_until(lambda: cache.stats()["connected"] == 1)
    rows = [["A hit on `web0.*`, before the other sources join", hit_cost("web0.*", count)]]
    for name in names[1:]:
        join(name)
    sum_all()
    rows += [["A hit on `web0.*`", hit_cost("web0.*", count)],
             ["A hit on `*.watts`", hit_cost("*.watts", count // 50)]]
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
