"""A result's page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from schedlang.reports.page import page

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


def in_browser(result, tmp_path, script):
    """Runs the script once the page has loaded, and returns what it returns. Any error on the page fails the test."""
    if BROWSER is None:
        pytest.skip("no Chromium is installed")
    watch = "<script>errors = []; onerror = (message) => errors.push(message)</script>"
    probe = f"""<script>const fire = (id, type, more) => byId(id).dispatchEvent(more ?? new Event(type));
    const answer = (() => {{ {script} }})(); document.body.dataset.answer = JSON.stringify([errors, answer])</script>"""
    (tmp_path / "page.html").write_text(
        page(result).replace("<body>", f"<body>{watch}").replace("</body>", f"{probe}</body>"), encoding="utf-8"
    )
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    command = [
        BROWSER,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=1300,900",
        "--dump-dom",
    ]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(
        [*command, (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    errors, answer = json.loads(html.unescape(re.search(r'data-answer="([^"]*)"', dom)[1]))
    assert errors == []
    return answer
