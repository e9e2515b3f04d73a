"""A headless browser with a real mouse, keys, a finger and a printer."""

import json
import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from contextlib import suppress


class LiveBrowser(ABC):
    """`errors` are the page's uncaught exceptions, and `requests` all the addresses that it asked for."""

    def __init__(self, command, **options):
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True, **options)
        self.errors, self.requests = [], []

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    @abstractmethod
    def resize(self, width, height, touch=False): ...

    @abstractmethod
    def navigate(self, address): ...

    @abstractmethod
    def reload(self):
        """Returns when the page has loaded again."""

    @abstractmethod
    def value(self, expression):
        """What the script comes to, as JSON has it. A promise is awaited."""

    @abstractmethod
    def mouse(self, kind, x, y, held=True):
        """`kind` is Moved, Pressed or Released."""

    @abstractmethod
    def press(self, *keys, shift=False): ...

    @abstractmethod
    def type(self, text): ...

    @abstractmethod
    def tap(self, x, y): ...

    @abstractmethod
    def screenshot(self, path): ...

    @abstractmethod
    def pdf(self): ...

    def open(self, address):
        self.navigate(address)
        self.until("location.protocol !== 'about:' && document.readyState === 'complete'")

    def until(self, expression, seconds=90):
        deadline = time.monotonic() + seconds
        while not (value := self.value(expression)):
            assert time.monotonic() < deadline and not self.errors, (
                expression,
                self.errors,
                self.value("document.body.innerText")[:1500],
            )
            time.sleep(0.03)
        return value

    def drag(self, origin, target, drop=True):
        self.mouse("Moved", *origin, held=False)
        self.mouse("Pressed", *origin)
        for share in (0.5, 1):
            self.mouse("Moved", *(a + (b - a) * share for a, b in zip(origin, target)))
        if drop:
            self.mouse("Released", *target, held=False)

    def click(self, selector):
        x, y = (
            self.value(f"""{{ const element = document.querySelector({json.dumps(selector)}); element.scrollIntoView({{ block: "nearest" }});
            const box = element.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2] }}""")
        )
        self.mouse("Pressed", x, y)
        self.mouse("Released", x, y, held=False)
