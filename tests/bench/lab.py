"""Servers on loopback, and the instruments to measure them with."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from support import Daemon, TcpAddress, servers
from support.authority import Authority

PATIENCE_S = 300


class Timed:
    process: "subprocess.Popen[bytes]"

    def cpu_s(self) -> float:
        """User and kernel time of all threads."""
        threads = Path(f"/proc/{self.process.pid}/task").iterdir()
        return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9

    def cpu_s_for(self, work: Callable[[], object]) -> float:
        before_s = self.cpu_s()
        work()
        return self.cpu_s() - before_s


class Program(Timed, servers.Server):
    """Another project's server."""


class Server(Timed, Daemon):
    address: TcpAddress

    def start(self) -> None:
        super().start()
        self.socket.settimeout(PATIENCE_S)

    def memory_bytes(self) -> int:
        """Resident memory, without the program's code and libraries."""
        rollup = Path(f"/proc/{self.process.pid}/smaps_rollup").read_text()
        return int(rollup.split("Anonymous:")[1].split()[0]) * 1024

    def take_longest_pause_ms(self) -> float:
        """Since the last call, for a server that was started `metered`."""
        for _ in range(2):  # a turn counts once it has ended, which is after its reply
            self.ok("PING")
        with self.log_path.with_suffix(".meter").open("r+b", buffering=0) as meter:
            longest_ns = memoryview(meter.read()).cast("q")[0]
            meter.seek(0)
            meter.write(bytes(8))
        assert longest_ns > 0, "the turn meter is not running"
        return longest_ns / 1e6


class Redis(Server):
    def ok(self, request: str) -> str:
        reply = self.ask(request)
        assert reply.startswith("+"), f"{request} gave {reply!r}"
        return reply


class Lab(ExitStack):
    """Whatever it starts is ended when it closes."""

    def __init__(self, build: Path, quick: bool, site_counts: list[int] | None = None) -> None:
        super().__init__()
        self.build = build
        self.quick = quick
        self.site_counts = site_counts or [self.sized(count) for count in (300, 1000)]
        # Not in /tmp, which may be in memory, where a durable write costs nothing.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(dir=build)))
        self.server_count = 0

    def sized(self, count: int) -> int:
        return count // 10 if self.quick else count

    def authority(self, *hosts: str) -> Authority:
        return Authority(self.build / "client/apc", self.folder / "certs",
                         *(f"{host},127.0.0.1" for host in hosts))

    def source(self, *flags: object, metered: bool = False) -> Server:
        return self.daemon("source-daemon/apc-sourced", TcpAddress(), flags, metered)

    def cache(self, source: Server, *flags: object, metered: bool = False) -> Server:
        """A cache that has reached its one source."""
        cache = self.daemon("cache-daemon/apc-cached", None, ["--source", source.link, *flags],
                            metered)
        cache.wait_for_sources()
        return cache

    def hub(self, *flags: object, metered: bool = False) -> Server:
        """A cache for sources to dial."""
        return self.daemon("cache-daemon/apc-cached", TcpAddress(), flags, metered)

    def daemon(self, program: str, link: TcpAddress | None, flags: Sequence[object],
               metered: bool = False) -> Server:
        log_path = self.new_log_path()
        launcher = []
        if metered:
            meter = log_path.with_suffix(".meter")
            meter.write_bytes(bytes(8))
            launcher = ["env", f"LD_PRELOAD={self.build}/tests/bench/turn_meter.so",
                        f"TURN_METER={meter}"]
        return self.start(Server(self.build / program, TcpAddress(), link, flags, log_path,
                                 launcher))

    def redis(self, *flags: str) -> Server:
        address = TcpAddress()
        redis = Redis(self.find_redis_server(), address, None, [], self.new_log_path())
        redis.command[1:] = ["--bind", "127.0.0.1", "--port", str(address.port), "--save", "",
                             "--dir", str(self.folder), *flags]
        return self.start(redis)

    def find_redis_server(self) -> Path:
        """Debian's redis-server package starts a service, so it is not installed for this. Its
        program is only a link to one in redis-tools, which goes by the name it is called by."""
        link = self.folder / "redis-server"
        program = shutil.which("redis-server") or shutil.which("redis-check-rdb")
        assert program, "Redis is not installed"
        link.symlink_to(program)
        return link

    def new_log_path(self) -> Path:
        self.server_count += 1
        return self.folder / f"{self.server_count}.log"

    def start(self, server: Server) -> Server:
        server.start()
        self.callback(server.kill)
        return server
