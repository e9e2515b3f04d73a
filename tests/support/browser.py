"""A result's page in headless Chromium."""

import atexit
import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

from schedlang.reports.page import page
from support.chromium_browser import Chromium


@cache
def _chromium():
    """One for all pages, because it takes longer to start than to show them."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    browser = Chromium(folder, (1300, 900))
    atexit.register(browser.close)
    return browser


def in_browser(result, tmp_path, script):
    """Runs the script once the page has loaded, and returns what it returns. Any error on the page fails the test."""
    browser, file = _chromium(), tmp_path / "page.html"
    file.write_text(page(result), encoding="utf-8")
    browser.errors.clear()
    browser.open(file.as_uri())
    browser.until(f"location.href === {json.dumps(file.as_uri())} && document.readyState === 'complete'")
    answer = browser.value(f"""{{ const fire = (id, type, more) => byId(id).dispatchEvent(more ?? new Event(type));
        JSON.stringify([(() => {{ {script} }})()]) }}""")
    assert browser.errors == []
    return json.loads(answer)[0]
