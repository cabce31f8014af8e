"""The command that the wheel installs, and the examples in the manual."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import tripledger

COMMAND = Path(sys.executable).parent / "tripledger"
ROOT = Path(__file__).resolve().parents[3]


def run(*words):
    return subprocess.run([COMMAND, *words], capture_output=True, text=True, timeout=60)


def test_the_command_has_its_name_and_its_exit_statuses(store, tmp_path):
    assert run("--version").stdout == f"tripledger {tripledger.__version__}\n"
    assert "Usage: tripledger " in run("--help").stdout
    assert "_tripledger" in run("completions", "bash").stdout
    store.update("INSERT DATA { <a> <p> 1 }")
    assert run("match", store.path, "--count").stdout == "1\n"
    failures = [run("query", store.path, "nonsense"), run("nonsense"), run("flush", store.path)]
    assert [done.returncode for done in failures] == [1, 2, 3]
    assert not any("Traceback" in done.stderr for done in failures)


def test_the_command_takes_a_path_that_is_not_unicode(tmp_path):
    assert run("update", bytes(tmp_path) + b"/\xff", "INSERT DATA { <a> <p> 1 }").returncode == 0
    with tripledger.attach(tmp_path / "\udcff") as store:
        assert len(store) == 1


def test_the_command_ends_quietly_at_a_closed_pipe_and_at_ctrl_c(store):
    store.add_all((tripledger.IRI("a:s"), tripledger.IRI("a:p"), number) for number in range(10_000))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, "dump", store.path], **pipes) as dump:
        dump.stdout.readline()
        dump.stdout.close()
        assert (dump.wait(60), dump.stderr.read()) == (0, b"")
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([COMMAND, "follow", store.path, "--after", "0"], preexec_fn=heed, **pipes) as follow:
        follow.stdout.readline()
        follow.send_signal(signal.SIGINT)
        assert (follow.wait(60), follow.stderr.read()) == (-signal.SIGINT, b"")


@pytest.mark.parametrize(("page", "printed"), [("README.md", "The Night Watch"), ("docs/python.md", "The Milkmaid")])
def test_the_examples_of_the_manual_run(python, page, printed):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    done = python("\n".join(blocks))
    assert printed in done.stdout and "Warning" not in done.stderr
