"""Open a page in Chromium, cut off from the network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync "
    "disable-component-update dump-dom virtual-time-budget=5000"
)


def evaluated(page, expression, folder, width=1000):
    """The value of a JavaScript expression in the page, once it has settled in a frame of this width."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not on PATH")
    probe = f"<script>setTimeout(() => parent.postMessage(JSON.stringify({expression}), '*'), 3000)</script>"
    (folder / "inner.html").write_bytes(page.read_bytes() + probe.encode())
    (folder / "outer.html").write_text(
        f'<iframe src="inner.html" width="{width}" height="800"></iframe>'
        "<script>onmessage = event => document.body.dataset.found = event.data</script>"
    )
    flags = [f"--{flag}" for flag in _FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0)]
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'browser'}"]
    command = [browser, *flags, *offline, (folder / "outer.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r'data-found="(.*?)"', shown)[1]))
