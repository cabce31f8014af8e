import os
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

import tripledger

Python = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture
def store(tmp_path: Path) -> Iterator[tripledger.Store]:
    with tripledger.attach(tmp_path / "db") as store:
        yield store


@pytest.fixture
def python(tmp_path: Path) -> Python:
    """Runs a program in a new process, in the test's folder, and checks its exit status."""

    def run(program: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        start = "import os, signal, sys, threading, time, tripledger\n"
        done = subprocess.run(
            [sys.executable, "-c", start + textwrap.dedent(program)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == status, done.stderr
        return done

    return run
