"""Programs that run in the background: what they use, which needs Linux's `/proc`, and a stand-in for S3."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def descriptors(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


@contextmanager
def moto(log: Path) -> Iterator[dict[str, str]]:
    """Runs moto with the bucket `bench`, and gives the variables that lead there."""
    command = ["moto_server", "--host", "127.0.0.1", "--port", "0"]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            while not (found := re.search(r"Running on (http://127\.0\.0\.1:\d+)", log.read_text())):
                if process.poll() is not None:
                    sys.exit(f"moto_server failed:\n{log.read_text()}")
                time.sleep(0.1)
            build_opener(ProxyHandler({})).open(Request(f"{found[1]}/bench", method="PUT")).close()
            yield {"AWS_ENDPOINT_URL": found[1], "AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
        finally:
            process.kill()
