import errno
import gc
import pickle
import shutil
import weakref

import pytest

import tripledger
from tripledger import DEFAULT_GRAPH, IRI, Literal, Quad

A, B, P = IRI("local:/a"), IRI("local:/b"), IRI("local:/p")


def values(view):
    return sorted(quad.object.value for quad in view)


def test_patterns_find_and_count_quads(store):
    assert store.add((A, P, 1)) and not store.add((A, P, 1))
    assert store.add_all([(A, P, 1), (B, P, "x"), Quad(B, P, A, B)], graph="g") == 3
    g = IRI("local:/g")
    assert list(store.quads(A, graph=DEFAULT_GRAPH)) == [(A, P, Literal(1), DEFAULT_GRAPH)]
    assert list(store.quads(object="x")) == [Quad(B, P, Literal("x"), g)]
    assert (len(store), store.count(A), store.count(graph="g"), store.count(graph="DEFAULT")) == (4, 2, 2, 1)
    assert (B, P, A) in store and (B, P, A, B) in store and (B, P, A, g) not in store
    assert store.graphs() == [DEFAULT_GRAPH, B, g]
    assert store.remove((A, P, 1)) and store.remove_all(store.quads(B)) == 2
    assert store.drop_graph("g") and store.create_graph("new") and len(store) == 0


def test_a_string_is_never_taken_for_a_subject(store):
    for call in (lambda: store.add(("local:/a", P, 1)), lambda: store.quads(predicate="rdfs:label")):
        with pytest.raises(TypeError, match="parse_term"):
            call()


def test_a_transaction_is_one_commit_that_sees_its_own_writes(store):
    with store.transaction(message="two", author="jan") as tx:
        tx.add((A, P, 1))
        tx.update("INSERT { ?s ?p 2 } WHERE { ?s ?p 1 }")
        assert (values(tx), values(store), tx.number) == ([1, 2], [], None)
    commit = store.show()
    assert (tx.number, commit.number, commit.message, commit.author) == (1, 1, "two", "jan")
    with pytest.raises(tripledger.TransactionError, match="committed"):
        tx.add((A, P, 3))


def test_an_exception_a_rollback_or_a_dropped_transaction_changes_nothing(store):
    with pytest.raises(ZeroDivisionError), store.transaction() as tx:
        tx.add((A, P, 1))
        tx.add((A, P, 1 / 0))
    with store.transaction() as tx:
        tx.add((A, P, 2))
        tx.rollback()
    store.transaction().add((A, P, 3))
    store.add((A, P, 4))
    assert (values(store), store.head) == ([4], 1)


def test_a_method_that_fails_leaves_the_transaction_as_it_was(store):
    with store.transaction() as tx:
        tx.add((A, P, 1))
        with pytest.raises(TypeError):
            tx.add_all([(A, P, 2), (A, P, None)])
        with pytest.raises(tripledger.NotFoundError):
            tx.update("INSERT DATA { <a> <p> 3 } ; DROP GRAPH <missing>")
        with pytest.raises(tripledger.ParseError):
            tx.load(data="<a> <p> 4 . <oops", format="ttl")
    assert values(store) == [1]


def test_a_second_write_from_the_same_thread_is_an_error_and_no_deadlock(store):
    with store.transaction():
        for write in (store.transaction, store.flush, store.undo, lambda: store.add((A, P, 1))):
            with pytest.raises(tripledger.TransactionError, match="already inside"):
                write()


def test_views_iterators_and_results_outlive_the_store(store):
    store.add_all((A, P, number) for number in range(3))
    view, quads, rows = store.view(), store.quads(), store.stream("SELECT ?o { ?s ?p ?o }")
    for quad in store:
        store.remove(quad)
    store.close()
    assert values(view) == values(quads) == sorted(row.o.value for row in rows) == [0, 1, 2]


def test_a_closed_store_refuses_every_use(store):
    tx = store.transaction()
    tx.add((A, P, 1))
    store.close()
    store.close()
    assert store.closed and "closed" in repr(store)
    for use in (store.quads, store.log, store.flush, store.check, store.transaction, tx.quads, tx.commit):
        with pytest.raises(tripledger.ClosedError):
            use()
    with tripledger.attach(store.path) as again:
        assert len(again) == 0


def test_a_dropped_store_is_unlocked(tmp_path):
    store = tripledger.attach(tmp_path)
    store.add((A, P, 1))
    reference = weakref.ref(store)
    del store
    gc.collect()
    assert reference() is None
    with tripledger.attach(tmp_path) as again:
        assert values(again) == [1]


def test_a_reader_works_beside_the_one_writer(store):
    with pytest.raises(tripledger.LockedError) as locked:
        tripledger.attach(store.path)
    assert locked.value.pid
    with tripledger.attach(store.path, read_only=True) as reader:
        store.add((A, P, 1))
        assert (len(reader), reader.refresh(), len(reader)) == (0, 1, 1)
        with pytest.raises(tripledger.ReadOnlyError):
            reader.add((A, P, 2))


def test_errors_are_also_those_that_python_programs_expect(store, tmp_path):
    with pytest.raises(FileNotFoundError, match="missing.ttl") as missing:
        store.load(tmp_path / "missing.ttl")
    assert isinstance(missing.value, tripledger.FileError) and missing.value.errno == errno.ENOENT
    with pytest.raises(ValueError) as syntax:
        store.query("SELECT *\n{ ?s ?p }")
    copy = pickle.loads(pickle.dumps(syntax.value))
    assert (type(copy), str(copy), copy.line, copy.column) == (tripledger.ParseError, str(syntax.value), 2, 9)
    with pytest.raises(LookupError):
        store.at("no-such-tag")
    with pytest.raises(tripledger.NotAStoreError):
        tripledger.attach(tmp_path)
    with pytest.raises(tripledger.InvalidError, match="durability"):
        tripledger.attach(tmp_path / "new", durability="none")
    with pytest.raises(TypeError, match="pickle"):
        pickle.dumps(store)


def test_a_backup_warns_of_the_commits_that_it_lacks(tmp_path):
    with tripledger.attach(tmp_path / "db", durability="relaxed") as store:
        for word in ("first", "second", "third", "fourth"):
            store.add((A, P, word))
        shutil.copytree(tmp_path / "db", tmp_path / "cut", ignore=shutil.ignore_patterns("visible"))
    [journal] = (tmp_path / "cut/graphs").rglob("*.jrn")
    journal.write_bytes(journal.read_bytes().replace(b"second", b"SECOND"))
    with pytest.warns(tripledger.TripledgerWarning, match="2 whole commits"):
        store = tripledger.attach(tmp_path / "cut")
    with store, pytest.warns(tripledger.TripledgerWarning, match="2 whole commits"):
        assert store.backup(tmp_path / "copy") == 1


def test_flush_backup_and_check(store, tmp_path):
    store.add_all((A, P, f"text {number}") for number in range(100))
    store.flush()
    assert (store.backup(tmp_path / "copy"), store.check()) == (1, [])
    with tripledger.attach(tmp_path / "copy") as copy:
        assert set(copy) == set(store)
    snapshot = max((tmp_path / "copy").rglob("*.trp"), key=lambda path: path.stat().st_size)
    snapshot.write_bytes(snapshot.read_bytes()[:-20] + bytes(20))
    assert snapshot.name in tripledger.check(tmp_path / "copy")[0]
    with pytest.raises(tripledger.DamagedError, match="tripledger.check"), tripledger.attach(tmp_path / "copy") as copy:
        list(copy)
