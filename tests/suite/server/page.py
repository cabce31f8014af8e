"""Uses the page at a URL in headless Chromium. peers.rs has the store.

If TRIPLEDGER_SCREENSHOTS names a directory, it gets pictures of the page.
"""

import base64
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

MARKUP = '"<img src=x onerror=alert(1)>"'
FLAGS = [
    *"--headless --disable-gpu --disable-quic --no-first-run --no-proxy-server --disable-sync".split(),
    *"--disable-background-networking --disable-component-update --remote-debugging-pipe".split(),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1280,800",
]


class Tab:
    """Speaks the DevTools protocol: JSON messages, each ended by a zero byte."""

    def __init__(self, commands: IO[bytes], replies: IO[bytes]) -> None:
        self.commands, self.replies, self.number = commands, replies, 0
        self.session: dict[str, str] = {}
        self.requested: list[str] = []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Network.enable")

    def call(self, method: str, **params: object) -> Any:
        self.number += 1
        command = {"id": self.number, "method": method, "params": params, **self.session}
        self.commands.write(json.dumps(command).encode() + b"\0")
        self.commands.flush()
        while True:
            text = bytearray()
            while (byte := self.replies.read(1)) != b"\0":
                assert byte, "Chromium has ended"
                text += byte
            message = json.loads(text)
            if message.get("method") == "Network.requestWillBeSent":
                self.requested.append(message["params"]["request"]["url"])
            if message.get("id") == self.number:
                return message.get("result", {})

    def value(self, script: str) -> Any:
        return self.call("Runtime.evaluate", expression=script, returnByValue=True).get("result", {}).get("value")

    def texts(self, selector: str) -> Any:
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(it => it.textContent)")

    def wait(self, selector: str, text: str) -> None:
        deadline = time.monotonic() + 90
        while not any(text in found for found in self.texts(selector) or []):
            assert time.monotonic() < deadline, f"no {text} in {selector}: {self.texts('body')}"
            time.sleep(0.05)

    def click(self, selector: str) -> None:
        self.value(f"document.querySelector({json.dumps(selector)}).click()")

    def run(self, query: str, status: str, at: str = "") -> None:
        for field, text in [("query", query), ("at", at)]:
            self.value(f"document.getElementById('{field}').value = {json.dumps(text)}")
        self.click("#run")
        self.wait("#status", status)

    def photograph(self, name: str) -> None:
        if folder := os.environ.get("TRIPLEDGER_SCREENSHOTS"):
            Path(folder, name).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


def use(tab: Tab, url: str) -> None:
    tab.call("Page.navigate", url=url)
    tab.wait("#graphs", "<local:/museum>")
    tab.wait("#log", "3: <b>by</b> jan")
    tab.click("#run")
    tab.wait("#result", "rdfs:label")
    tab.photograph("query.png")

    notes = "SELECT ?note ?none { <s> <note> ?note }"
    tab.run(notes, "1 row,")
    assert tab.texts("#result th") == ["?note", "?none"]
    assert tab.texts("#result td") == [MARKUP, ""]
    tab.run(notes, "1 row,", at="2")
    assert tab.texts("#result td") == ['"draft"', ""]
    tab.run("ASK { <s> <note> 1 }", " ms")
    assert tab.texts("#result td") == ["false"]
    tab.run("DESCRIBE <s>", "1 triple,")
    assert tab.texts("#result td") == ["<local:/s>", "<local:/note>", MARKUP]
    tab.run("SELECT * { ?s }", "query:1:")
    product = "".join(f"?s{n} ?p{n} ?o{n} . " for n in range(12))
    tab.run(f"SELECT ?s0 {{ {product} }}", "The first 1,000 rows")
    tab.run(f"SELECT (SAMPLE(CONCAT(STR(?o0), STR(?o11))) AS ?n) {{ {product} }}", "Working")
    tab.click("#stop")
    tab.wait("#status", "Stopped")

    tab.click("#graphs li:last-child button")
    tab.wait("#status", "1 triple,")
    assert tab.texts("#title") == ["Graph <local:/notes>"]
    tab.click("#log li:last-child button")
    tab.wait("#result .assert", "rdfs:label")
    tab.click("#log button")
    tab.wait("#status", "2 changes")
    for action, note in [("retract", '"draft"'), ("assert", MARKUP)]:
        assert tab.texts(f"#result .{action} td") == [action, "<local:/s>", "<local:/note>", note, "<local:/notes>"]
    assert tab.texts("img, b") == []
    assert tab.requested and all(request.startswith(url) for request in tab.requested), tab.requested
    tab.photograph("commit.png")

    form = f'<form method=post action="{url}sparql"><input name=update value="DROP ALL"></form>'
    tab.call("Page.navigate", url="data:text/html," + quote(f"{form}<script>document.forms[0].submit()</script>"))
    tab.wait("body", "may not use this server")


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium does not start as root with its sandbox.
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # It takes commands on descriptor 3, and answers on 4.
        command = ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *flags]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as browser:
            assert browser.stdin and browser.stdout
            try:
                use(Tab(browser.stdin, browser.stdout), sys.argv[1])
            finally:
                browser.terminate()


if __name__ == "__main__":
    main()
