#!/usr/bin/env python3
"""Keeps a server and its copies at work on loopback, and kills each process at random.

It fails if an acknowledged commit is lost, an answer is wrong, a process ends by itself, the copies differ at the end,
or memory, descriptors or latency have doubled. It needs Linux, and `moto[server]` from pip.
"""

import argparse
import json
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

from bench import ROOT, Bench, Row, run
from processes import descriptors, resident_megabytes
from soaking.clients import Counter, Editor, Ontology, Record, Unreachable
from soaking.cluster import Cluster, Violation, cluster

# The time and the value of each sample, by what was measured and its unit.
Samples = defaultdict[tuple[str, str], list[tuple[float, float]]]


def repeat(stop: threading.Event, seed: int, pause: float, action: Callable[[random.Random], object]) -> None:
    rng = random.Random(seed)
    while not stop.wait(rng.expovariate(1 / pause)):
        with suppress(Unreachable):
            action(rng)


def sample(running: Cluster, samples: Samples) -> None:
    for service in running.services:
        service.require_running()
        # A process that has only just started would make the figures look smaller.
        if (now := time.monotonic()) > service.started + 2:
            samples[f"Memory of the {service.name}", "MB"].append((now, resident_megabytes(service.process.pid)))
            samples[f"Descriptors of the {service.name}", ""].append((now, descriptors(service.process.pid)))


def work(running: Cluster, counters: list[Counter], ontology: Ontology, seconds: float, seed: int) -> Samples:
    editors: list[Editor] = [*counters, ontology]
    for editor in editors:
        editor.write()
    running.followers[0].wait_for(f"commit {len(editors)}\n")

    def write(editor: Editor, _: random.Random) -> None:
        editor.write()

    # The mean pause between two runs of each action, in seconds.
    actions: list[tuple[float, Callable[[random.Random], object]]] = [
        *((0.1, partial(write, counter)) for counter in counters),
        (3, partial(write, ontology)),
        (0.05, lambda rng: rng.choice(editors).read_present()),
        (0.2, lambda rng: rng.choice(editors).read_past(rng)),
        (0.2, lambda rng: rng.choice(editors).read_replica(running.replica_port)),
        (30, lambda rng: ontology.command("tag", f"v{rng.getrandbits(32)}")),
        (60, lambda _: ontology.command("flush")),
    ]
    samples: Samples = defaultdict(list)
    stop, rng, deadline = threading.Event(), random.Random(seed), time.monotonic() + seconds
    with ThreadPoolExecutor(len(actions)) as pool:
        clients = [pool.submit(repeat, stop, rng.getrandbits(64), *action) for action in actions]
        try:
            while time.monotonic() < deadline and not wait(clients, rng.uniform(0, 0.5), FIRST_EXCEPTION).done:
                sample(running, samples)
                for service in running.services:
                    # Each lives for half a minute on average, and is often killed again while it recovers.
                    if rng.random() < (0.15 if time.monotonic() < service.started + 0.5 else 0.008):
                        service.kill_and_restart()
        finally:
            stop.set()
        for client in clients:
            client.result()
    return samples


def fingerprint(output: str) -> int:
    """A hash of the lines. In a patch, the rows of one transaction may be in any order."""
    return hash(tuple(frozenset(transaction.splitlines()) for transaction in output.split("TC .\n")))


def verify(tripledger: Path, running: Cluster, record: Record) -> int:
    """Lets the copies catch up, kills everything, and compares what is left. Returns the number of commits."""
    time.sleep(2)
    last = json.loads(run([tripledger, "log", running.stores[0], "--limit", 1, "--json"]).output)["commit"]
    for follower in running.followers:
        follower.wait_for(f"replicated up to commit {last}\n")
    for service in running.services:
        service.require_running()
        service.kill()

    log = map(json.loads, run([tripledger, "log", running.stores[0], "--json"]).output.splitlines())
    messages = {commit["commit"]: commit["message"] for commit in log}
    for number, message in record.messages.items():
        if messages.get(number) != message:
            raise Violation(f"commit {number} was acknowledged for {message!r}, and is {messages.get(number)!r}")
    for store in running.stores:
        run([tripledger, "check", store])
    for name, *flags in (["dump", "--canonical"], ["log", "--json"], ["tag"], ["follow", "--no-wait"]):
        if len({fingerprint(run([tripledger, name, store, *flags]).output) for store in running.stores}) > 1:
            raise Violation(f"`{name}` prints different things for the three stores")
    return int(last)


def growth(samples: Samples, start: float, seconds: float) -> Iterator[Row]:
    """The median of each figure in the last fifth of the time, beside that in the second fifth."""
    for (what, unit), values in samples.items():
        early, late = ([it for at, it in values if (at - start) * 5 // seconds == fifth] for fifth in (1, 4))
        if early and late:
            yield Row(what, unit, statistics.median(late), "the second fifth", statistics.median(early))


def soak(tripledger: Path, folder: Path, seconds: float, seed: int) -> None:
    record = Record()
    with cluster(tripledger, folder) as running:
        counters = [Counter(f"counter{number}", record, running.primary_port) for number in range(3)]
        ontology = Ontology("onto", record, running.primary_port, tripledger=tripledger, file=folder / "onto.ttl")
        start = time.monotonic()
        samples = work(running, counters, ontology, seconds, seed)
        commits = verify(tripledger, running, record)
    print(f"{len(record.latencies):,} requests were answered.")
    print(f"All three stores have the same {commits:,} commits, with the {len(record.messages):,} acknowledged ones.")
    print("Kills:", ", ".join(f"{service.name} {service.kills}" for service in running.services))

    for kind, at, took in record.latencies:
        samples[f"Latency: {kind}", "ms"].append((at, took * 1000))
    rows = list(growth(samples, start, seconds))
    print("| Measure | The last fifth | Beside | Its figure | Ratio |\n|---|--:|---|--:|--:|", *rows, sep="\n")
    if doubled := [row.measure for row in rows if row.theirs and row.ours > 2 * row.theirs]:
        raise Violation(f"these have doubled: {', '.join(doubled)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0, help="chooses the requests and the kills, but not their timing")
    parser.add_argument("--program", type=Path, help="a tripledger with the feature s3; by default one is built")
    arguments = parser.parse_args()
    if not shutil.which("moto_server"):
        sys.exit("moto_server is not on PATH; install it with: pip install 'moto[server]'")

    (ROOT / "target").mkdir(exist_ok=True)
    bench = Bench(Path(tempfile.mkdtemp(prefix="soak-", dir=ROOT / "target")), 1, 1.0, features="s3")
    if arguments.program:
        bench.tripledger = arguments.program.resolve()
    else:
        bench.build("release")
    try:
        soak(bench.tripledger, bench.work, arguments.minutes * 60, arguments.seed)
    except Violation as violation:
        sys.exit(f"error: {violation}\nThe stores and the logs are in {bench.work}.")
    shutil.rmtree(bench.work)


if __name__ == "__main__":
    main()
