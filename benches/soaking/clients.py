"""The clients of a soak test. Each one holds every answer against what has been acknowledged."""

import http.client
import json
import random
import re
import subprocess
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode

from soaking.cluster import Violation

CLASSES = 2000


class Unreachable(Exception):
    """The server was down, or was killed before it had answered."""


@dataclass
class Record:
    """What the clients have seen."""

    # The message of each acknowledged commit, by its number.
    messages: dict[int, str] = field(default_factory=dict)
    # The kind of each answered request, when it ended, and how many seconds it took.
    latencies: list[tuple[str, float, float]] = field(default_factory=list)

    def acknowledge(self, commit: int, message: str) -> None:
        if self.messages.setdefault(commit, message) != message:
            raise Violation(f"commit {commit} was acknowledged for {self.messages[commit]!r} and for {message!r}")

    def ask(
        self, kind: str, port: int, path: str, parameters: Mapping[str, object], turtle: str | None = None
    ) -> tuple[int, str]:
        """The commit that a request has read or made, and the body of its answer."""
        start, form = time.monotonic(), urlencode(parameters)
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=90)) as connection:
                if turtle is None:
                    connection.request("POST", path, form, {"Content-Type": "application/x-www-form-urlencoded"})
                else:
                    connection.request("PUT", f"{path}?{form}", turtle.encode(), {"Content-Type": "text/turtle"})
                response = connection.getresponse()
                body = response.read().decode()
        except (ConnectionError, http.client.IncompleteRead) as error:
            raise Unreachable from error
        if response.status >= 300:
            raise Violation(f"{parameters} got {response.status}: {body}")
        self.latencies.append((kind, time.monotonic(), time.monotonic() - start))
        return int(response.headers["Tripledger-Commit"]), body


@dataclass
class Editor:
    """Writes ever higher versions of some data, of which a query must always find exactly one."""

    name: str
    record: Record
    port: int
    begun: int = 0
    # A commit and the version that it has, for each acknowledged write.
    acknowledged: list[tuple[int, int]] = field(default_factory=list)

    def write(self) -> None:
        self.begun += 1
        commit = self.send(self.begun, f"{self.name} {self.begun}")
        self.record.acknowledge(commit, f"{self.name} {self.begun}")
        self.acknowledged.append((commit, self.begun))

    def send(self, version: int, message: str) -> int:
        raise NotImplementedError

    def query(self) -> str:
        """It gives one row, with the version, if the data is whole."""
        raise NotImplementedError

    def read(self, kind: str, port: int, **parameters: int) -> tuple[int, int]:
        """The commit that was read, and its version."""
        commit, body = self.record.ask(kind, port, "/sparql", {"query": self.query(), "format": "csv", **parameters})
        rows = body.split()[1:]
        if len(rows) != 1:
            raise Violation(f"{self.name} is not whole at commit {commit}: {rows}")
        return commit, int(rows[0])

    def read_present(self) -> None:
        promised = self.acknowledged[-1][1]
        commit, version = self.read("query", self.port)
        if not promised <= version <= self.begun:
            raise Violation(f"version {promised} of {self.name} was acknowledged, and commit {commit} has {version}")

    def read_past(self, rng: random.Random) -> None:
        commit, promised = rng.choice(self.acknowledged)
        if (found := self.read("read of the past", self.port, at=commit)) != (commit, promised):
            raise Violation(f"commit {commit} had version {promised} of {self.name}, and now gives {found}")

    def read_replica(self, port: int) -> None:
        commit, version = self.read("query on the replica", port)
        promised = next(version for number, version in reversed(self.acknowledged) if number <= commit)
        if not promised <= version <= self.begun:
            raise Violation(f"the replica has version {version} of {self.name} at commit {commit}, not {promised}")


class Counter(Editor):
    """Changes two graphs in each commit. Its long literals make the server flush often."""

    def send(self, version: int, message: str) -> int:
        def both(objects: str) -> str:
            return " ".join(f"GRAPH <{self.name}/{side}> {{ <{self.name}> {objects} }}" for side in "ab")

        note = random.Random(version).randbytes(300).hex()
        new = both(f"<version> {version} ; <note> '{note}'")
        update = f"DELETE WHERE {{ {both('?p ?o')} }} ; INSERT DATA {{ {new} }}"
        return self.record.ask("update", self.port, "/sparql", {"update": update, "message": message})[0]

    def query(self) -> str:
        sides = " ".join(f"GRAPH <{self.name}/{side}> {{ ?s <version> ?{side} }}" for side in "ab")
        return f"SELECT ?a {{ {sides} BIND (?a = ?b AS ?same) VALUES ?same {{ true }} }}"


@dataclass
class Ontology(Editor):
    """Reloads a file with restrictions, by HTTP's PUT and by `tripledger load` in turn."""

    tripledger: Path = Path()
    file: Path = Path()

    def text(self, version: int) -> str:
        """Most versions change a few values. Every twentieth changes most triples, which takes a new snapshot."""
        lines = [f"@prefix : <local:/> . :onto :release {version} ."]
        for number in range(CLASSES):
            value = version if number % 500 == 0 else 0
            labels = ", ".join(f'"class {number}, {word} {version // 20}"' for word in ("a", "b", "c", "d", "e"))
            lines.append(f":c{number} :label {labels} ; :is [ :on :p{number % 7} ; :value {value} ] .")
        return "\n".join(lines)

    def send(self, version: int, message: str) -> int:
        if version % 2:
            parameters = {"graph": self.name, "message": message}
            return self.record.ask("reload", self.port, "/store", parameters, self.text(version))[0]
        self.file.write_text(self.text(version))
        self.command("load", str(self.file), "--graph", self.name, "--replace", "--message", message)
        return int(json.loads(self.command("log", "--graph", self.name, "--limit", "1", "--json"))["commit"])

    def command(self, name: str, *arguments: str) -> str:
        words = [str(self.tripledger), name, f"http://127.0.0.1:{self.port}", *arguments]
        done = subprocess.run(words, capture_output=True, text=True, env={})
        if done.returncode == 1 and re.search("connection|disconnected|broken pipe", done.stderr, re.IGNORECASE):
            raise Unreachable
        if done.returncode != 0:
            raise Violation(f"{' '.join(words)} ended with status {done.returncode}: {done.stderr}")
        return done.stdout

    def query(self) -> str:
        restrictions = "?class <is> [ <on> ?on ; <value> ?value ] FILTER (?value IN (0, ?version))"
        pattern = f"GRAPH <{self.name}> {{ <onto> <release> ?version . {restrictions} }}"
        return f"SELECT ?version {{ {pattern} }} GROUP BY ?version HAVING (COUNT(*) = {CLASSES})"
