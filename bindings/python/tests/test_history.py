import threading
from datetime import datetime, timezone

import pytest

import tripledger
from tripledger import DEFAULT_GRAPH, IRI, GraphChange, Literal, Quad

A, B, P = IRI("local:/a"), IRI("local:/b"), IRI("local:/p")


@pytest.fixture
def past(store):
    store.update("INSERT DATA { <a> <p> 1 }", message="one", author="jan")
    store.update("INSERT DATA { GRAPH <g> { <b> <p> 2 } }", message="two")
    store.update("DELETE DATA { <a> <p> 1 } ; INSERT DATA { <a> <p> 3 }", message="three")
    return store


def values(view):
    return sorted(quad.object.value for quad in view)


def test_a_state_has_many_names(past):
    second = past.show(2)
    past.tag("v2", second)
    for when in (2, "2", "HEAD~2", "v2", second, second.time, second.time.astimezone().replace(tzinfo=None)):
        assert values(past.at(when)) == [1, 2]
    assert past.tags() == {"v2": 2} and past.remove_tag("v2")
    assert values(past.at(datetime(2000, 1, 1, tzinfo=timezone.utc))) == []
    with pytest.raises(TypeError):
        past.at(None)


def test_the_log_is_newest_first_and_frozen(past):
    log = past.log()
    past.add_all([(B, P, 4)])
    assert [(commit.number, commit.message) for commit in log] == [(3, "three"), (2, "two"), (1, "one")]
    assert (log[0].number, log[-1].author, log[1:], log[:1]) == (3, "jan", list(log)[1:], [past.show(3)])
    assert [commit.number for commit in past.log(subject=A, until=2)] == [1]
    assert not past.log(subject=P)


def test_a_diff_lists_its_changes(past):
    changes = {(False, Quad(A, P, Literal(1))), (True, Quad(A, P, Literal(3)))}
    for diff in (past.diff(2), past.show().diff, past.at(2).diff_to(past)):
        assert (set(diff), len(diff), diff.graphs) == (changes, 2, (GraphChange(DEFAULT_GRAPH, 1, 1),))
        assert "D <local:/a> <local:/p>" in diff.to_patch()
    assert sorted(past.diff(3, 0).to_pandas()["object"]) == [2, 3]


def test_blame_undo_restore_and_prune(past):
    assert {quad.subject: commit.number for quad, commit in past.blame().items()} == {A: 3, B: 2}
    with pytest.raises(tripledger.ConflictError, match="force=True") as conflict:
        past.undo(1)
    assert "commit 3" in conflict.value.conflicts[0]
    assert (past.undo(), values(past)) == (4, [1, 2])
    assert (past.restore(0, graph="g"), values(past)) == (5, [1])
    assert (past.restore(3), values(past), past.show().message) == (6, [2, 3], "restore(3)")
    assert past.prune(6) == 5
    with pytest.raises(tripledger.NotFoundError, match="pruned"):
        past.at(1)


def test_a_branch_is_merged_back(past, tmp_path):
    assert past.branch(tmp_path / "branch", 2) == 2
    with tripledger.attach(tmp_path / "branch") as branch:
        branch.update("DELETE DATA { <a> <p> 1 } ; INSERT DATA { <a> <p> 4 }")
        with pytest.raises(tripledger.ConflictError, match="prefer=") as conflict:
            past.merge(branch)
        assert len(conflict.value.conflicts) == 1
        assert (past.merge(branch, prefer="theirs"), values(past)) == (4, [2, 4])


def test_follow_gives_old_and_new_commits_until_the_store_is_closed(past):
    assert [commit.number for commit in past.follow(1, timeout=0)] == [2, 3]
    commits = past.follow()
    writer = threading.Timer(0.05, past.add, [(B, P, 4)])
    writer.start()
    assert list(next(commits).diff) == [(True, Quad(B, P, Literal(4)))]
    writer.join()
    past.close()
    with pytest.raises(tripledger.ClosedError):
        next(commits)


def test_tables_escape_the_text_of_users(store):
    attack = "<script>&\x1b[31m"
    store.update("INSERT DATA { <a> rdfs:label ?text }", {"text": attack}, message=attack, author=attack)
    for shown in (store.query("SELECT * { ?s ?p ?o }"), store.log(), store.diff(0), store.show()):
        html = shown._repr_html_()
        assert "<table>" in html and "&lt;script&gt;&amp;" in html
        assert "<script>" not in html and "\x1b" not in html + repr(shown)
    assert repr(store.query("SELECT ?p (1 AS ?n) { ?s ?p ?o }")) == "p           n\nrdfs:label  1\n(1 row)"


def test_a_table_shows_only_its_first_rows(store):
    store.add_all((A, P, number) for number in range(1000))
    for shown, note in ((store.query("SELECT * { ?s ?p ?o }"), "1,000 rows"), (store.diff(0), "1,000 added")):
        assert shown._repr_html_().count("<tr>") == 27 and note in repr(shown)
