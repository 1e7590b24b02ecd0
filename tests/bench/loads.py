"""Work for the servers. Keys are spelt as redis-benchmark spells them: k.000000000042."""

import random
from collections.abc import Callable, Iterable, Iterator
from statistics import median

from lab import PATIENCE_S, Server
from support import HOST, run

ANY_KEY = "k.__rand_int__"
ANY_VALUE = "__rand_int__"
BATCH_KEYS = 1000
TURNS = 9


def batches(template: str, key_count: int) -> Iterator[str]:
    """The template, filled in with each {key} and a random {value}, for a thousand keys a time."""
    draw = random.Random(1)
    batch = "".join(template.format(key=f"k.@{i:03}", value=f"{draw.uniform(0, 1000):.3f}")
                    for i in range(BATCH_KEYS))
    return (batch.replace("@", f"{i:09}") for i in range(key_count // BATCH_KEYS))


def pipeline(server: Server, requests: Iterable[str]) -> None:
    """Sends each run of lines at once, and checks their replies."""
    for lines in requests:
        server.send(lines)
        for _ in range(lines.count("\n")):
            reply = server.replies.readline()
            assert reply.startswith(b"+OK"), f"{lines[:40]} gave {reply!r}"


def fill(server: Server, key_count: int) -> float:
    """Writes that many keys, and returns the bytes of memory that each took."""
    before = server.memory_bytes()
    pipeline(server, (f"MSET{pairs}\n" for pairs in batches(" {key} {value}", key_count)))
    return (server.memory_bytes() - before) / key_count


def hammer(server: Server, request: str, count: int, key_count: int, depth: int = 32) -> None:
    """From 50 clients, each with `depth` requests under way. An error reply stops it."""
    result = run("redis-benchmark", "-h", HOST, "-p", server.address.port, "-q", "-c", 50,
                 "-P", depth, "-r", key_count, "-n", count, *request.split(), timeout_s=PATIENCE_S)
    assert result.returncode == 0, f"{request}: {result.stderr}"


def median_turn(measure_pair: Callable[[], list[float]]) -> list[float]:
    """A machine's speed drifts, so two things take turns. The turn with the median ratio counts."""
    turns = [measure_pair() for _ in range(TURNS)]
    return sorted(turns, key=lambda pair: pair[0] / pair[1])[TURNS // 2]


def cost_us(server: Server, request: str, count: int, key_count: int) -> float:
    """The server's CPU time for one pipelined request: the median of three runs."""
    runs_s = [server.cpu_s_for(lambda: hammer(server, request, count, key_count)) for _ in range(3)]
    return median(runs_s) / count * 1e6
