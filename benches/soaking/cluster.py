"""The processes of a soak test, which are killed and started again."""

import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench import Command
from processes import moto

PREFIX = "s3://bench/db"


class Violation(Exception):
    """A promise that was not kept."""


class Service:
    """One command that must keep running until it is killed."""

    def __init__(self, name: str, command: Command, environment: dict[str, str], work: Path) -> None:
        self.name, self.log = name, work / f"{name}.log"
        self.command, self.environment = [str(word) for word in command], environment
        self.kills = 0
        self.process = self.start()

    def start(self) -> "subprocess.Popen[bytes]":
        self.started = time.monotonic()
        with self.log.open("ab") as log:
            return subprocess.Popen(self.command, stdout=log, stderr=log, env=self.environment)

    def require_running(self) -> None:
        if self.process.poll() is not None:
            raise Violation(f"the {self.name} ended by itself, with status {self.process.returncode}; see {self.log}")

    def wait_for(self, text: str, seconds: float = 120) -> None:
        deadline = time.monotonic() + seconds
        while text not in self.log.read_text():
            self.require_running()
            if time.monotonic() > deadline:
                raise Violation(f"the {self.name} did not print {text!r} within {seconds} s; see {self.log}")
            time.sleep(0.1)

    def kill_and_restart(self) -> None:
        self.require_running()
        self.kill()
        self.kills += 1
        self.process = self.start()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


@dataclass(frozen=True)
class Cluster:
    """A writable server, a served replica that follows it, and a second replica that follows it through S3."""

    services: list[Service]
    followers: list[Service]
    primary_port: int
    replica_port: int
    stores: list[Path]


@contextmanager
def reserved_port() -> Iterator[int]:
    """A port that a server can listen on, and that the system gives to nobody else while that server is down."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextmanager
def cluster(tripledger: Path, work: Path) -> Iterator[Cluster]:
    db, replica, copy = work / "primary", work / "replica", work / "copy"
    with ExitStack() as stack:
        environment = stack.enter_context(moto(work / "moto.log"))
        first, second = stack.enter_context(reserved_port()), stack.enter_context(reserved_port())
        services = []

        def start(name: str, ready: str, *arguments: str | Path) -> Service:
            services.append(service := Service(name, [tripledger, *arguments], environment, work))
            stack.callback(service.kill)
            service.wait_for(ready)
            return service

        start("server", "listening", "serve", db, "--writable", "--quiet", "--bind", f"127.0.0.1:{first}")
        followers = [
            start("follower", "replicated", "replicate", f"http://127.0.0.1:{first}", replica),
            start("publisher", "replicated", "replicate", db, PREFIX),
            start("S3 follower", "replicated", "replicate", PREFIX, copy),
        ]
        start("replica's server", "listening", "serve", replica, "--quiet", "--bind", f"127.0.0.1:{second}")
        yield Cluster(services, followers, first, second, [db, replica, copy])
