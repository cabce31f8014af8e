"""Threads, forks, signals and the end of the interpreter."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import tripledger
from tripledger import IRI

A, P = IRI("local:/a"), IRI("local:/p")
NAMES = "abcdefghijklm"
ENDLESS = " ".join(f"VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }}" for name in NAMES)
ENDLESS += f" FILTER({' + '.join('?' + name for name in NAMES)} < 0)"


def stored(folder):
    with tripledger.attach(folder / "db") as store:
        assert store.check() == []
        return sorted(quad.object.value for quad in store)


def test_transactions_of_many_threads_are_serializable(store):
    store.add((A, P, 0))

    def increment(_):
        with store.transaction() as tx:
            (quad,) = tx
            tx.remove(quad)
            tx.add((A, P, quad.object.value + 1))
        return len(store.query("SELECT * { ?s ?p ?o }"))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(increment, range(100))) == {1}
    assert (A, P, 100) in store


def test_threads_can_share_a_transaction_and_an_iterator(store):
    with store.transaction() as tx, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda start: tx.add_all((A, P, start + step) for step in range(500)), range(0, 20_000, 500)))
        quads = tx.quads()
        assert sum(pool.map(lambda _: sum(1 for _ in quads), range(4))) == 20_000


def test_closing_under_busy_threads_keeps_exactly_the_acknowledged_commits(store, tmp_path):
    acknowledged, busy = [], threading.Event()

    def write(start):
        with pytest.raises(tripledger.ClosedError):
            for number in range(start, 10**9, 3):
                store.add((A, P, number))
                acknowledged.append(number)
                if len(acknowledged) > 20:
                    busy.set()

    with ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(write, start) for start in range(3)]
        assert busy.wait(60)
        store.close()
        for writer in writers:
            writer.result()
    assert stored(tmp_path) == sorted(acknowledged)


def test_closing_stops_the_long_update_of_another_thread(store):
    with ThreadPoolExecutor(1) as pool:
        update = pool.submit(store.update, f"INSERT {{ <a> <p> ?a }} WHERE {{ {ENDLESS} }}")
        threading.Timer(0.1, store.close).run()
        assert isinstance(update.exception(60), tripledger.ClosedError)


@pytest.mark.parametrize(
    "call",
    [
        f"store.query('ASK {{ {ENDLESS} }}')",
        f"list(store.stream('SELECT * {{ {{ BIND(1 AS ?x) }} UNION {{ {ENDLESS} }} }}'))",
        f"store.update('INSERT DATA {{ <a> <p> 2 }} ; INSERT {{ <a> <p> ?a }} WHERE {{ {ENDLESS} }}')",
        "next(store.follow())",
        "store.load(open(os.pipe()[0], 'rb'))",
        "feed(); store.load('endless.nt')",
        "hold(); store.transaction()",
    ],
    ids=["query", "stream", "update", "follow", "file object", "path", "turn"],
)
def test_ctrl_c_ends_a_long_call_and_the_store_goes_on(python, tmp_path, call):
    # The signal comes from another thread of Python, which could not run if the call held the GIL.
    done = python(f"""
        def feed():
            import subprocess
            os.mkfifo("endless.nt")
            subprocess.Popen("exec yes '<a:s> <a:p> <a:o> .' > endless.nt", shell=True)
        def hold():
            thread = threading.Thread(target=lambda: held.append(store.transaction()))
            thread.start()
            thread.join()
        held, store = [], tripledger.attach("db")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            {call}
        except KeyboardInterrupt:
            print("interrupted")
        held.clear()
        store.update("INSERT DATA {{ <a> <p> 1 }}")
    """)
    assert (done.stdout, done.stderr, stored(tmp_path)) == ("interrupted\n", "", [1])


def test_the_child_of_a_fork_can_neither_use_the_store_nor_keep_it_locked(python, tmp_path):
    done = python("""
        import gc
        store = tripledger.attach("db")
        store.update("INSERT DATA { <a> <p> 1 }")
        view, quads, result = store.view(), store.quads(), store.query("SELECT * { ?s ?p ?o }")
        tx = store.transaction()
        tx.update("INSERT DATA { <a> <p> 2 }")
        wait, go = os.pipe()
        if (child := os.fork()) == 0:
            os.read(wait, 1)
            for use in (store.quads, store.transaction, view.count, quads.__next__, tx.commit):
                try:
                    use()
                except tripledger.ClosedError as error:
                    print("forked" in str(error), end=" ")
            try:
                tripledger.attach("db")
            except tripledger.LockedError:
                reader = tripledger.attach("db", read_only=True)
                print("locked", len(result), len(reader.query("SELECT * { ?s ?p ?o }")))
            store.close()
            del store, tx, view, quads, use
            gc.collect()
            sys.exit()
        tx.commit()
        store.close()
        store = tripledger.attach("db")
        os.write(go, b".")
        assert os.waitpid(child, 0)[1] == 0
        store.update("INSERT DATA { <a> <p> 3 }")
    """)
    assert (done.stdout, stored(tmp_path)) == ("True " * 5 + "locked 1 2\n", [1, 2, 3])


def test_the_children_of_a_fork_make_different_blank_nodes(python):
    done = python("""
        store = tripledger.in_memory()
        tripledger.BlankNode(), store.update("INSERT DATA { [] <p> 1 }")
        for _ in range(2):
            if os.fork() == 0:
                own = tripledger.in_memory()
                own.update("INSERT DATA { [] <p> 1 }")
                print(tripledger.BlankNode(), next(own.quads()).subject)
                os._exit(0)
            os.wait()
    """)
    assert len(set(done.stdout.split())) == 4


@pytest.mark.parametrize(("ending", "status"), [("", 0), ("1 / 0", 1), ("os.kill(os.getpid(), 9)", -signal.SIGKILL)])
def test_an_exit_keeps_the_commits_and_drops_an_open_transaction(python, tmp_path, ending, status):
    done = python(
        f"""
        store = tripledger.attach("db", durability="relaxed")
        store.update("INSERT DATA {{ <a> <p> 1 }}")
        tx = store.transaction()
        tx.update("INSERT DATA {{ <a> <p> 2 }}")
        rows = store.stream("SELECT * {{ {ENDLESS.partition("FILTER")[0]} }}")
        threading.Thread(target=store.view().query, args=["ASK {{ {ENDLESS} }}"], daemon=True).start()
        {ending}
        """,
        status,
    )
    assert stored(tmp_path) == [1] and "tripledger" not in done.stderr
