"""Headless Chromium, steered through its DevTools pipe."""

import base64
import json
import os
import select
import shutil
import subprocess
import sys

import pytest

from support.live_browser import LiveBrowser

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync --no-proxy-server --remote-debugging-pipe"
# Chromium reads its commands from descriptor 3, and answers on 4.
WITH_PIPES = "import os, sys; os.dup2(0, 3); os.dup2(1, 4); os.dup2(2, 1); os.execv(sys.argv[1], sys.argv[1:])"


class Chromium(LiveBrowser):
    def __init__(self, folder, size=(1400, 900)):
        if BROWSER is None or os.name != "posix":
            pytest.skip("no Chromium is installed")
        command = [
            BROWSER,
            *FLAGS.split(),
            f"--user-data-dir={folder / 'profile'}",
            *["--no-sandbox"] * (os.geteuid() == 0),
        ]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, "-c", WITH_PIPES, *command], **pipes, bufsize=0)
        self._unread, self._count, self._session = b"", 0, {}
        self.send("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        target = self.send("Target.createTarget", url="about:blank")["targetId"]
        self._session = {"sessionId": self.send("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]}
        self.send("Runtime.enable")
        self.send("Network.enable")
        self.resize(*size)

    def send(self, method, **params):
        self._count += 1
        self.process.stdin.write(
            json.dumps({"id": self._count, "method": method, "params": params, **self._session}).encode() + b"\0"
        )
        while (message := self._receive()).get("id") != self._count:
            if message.get("method") == "Runtime.exceptionThrown":
                self.errors.append(message["params"]["exceptionDetails"])
            elif message.get("method") == "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
        assert "error" not in message, message
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self.process.stdout], [], [], 60)[0], "Chromium does not answer"
            more = self.process.stdout.read(2**20)
            assert more, "Chromium has ended"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def resize(self, width, height, touch=False):
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.send("Emulation.setTouchEmulationEnabled", enabled=touch)

    def navigate(self, address):
        self.send("Page.navigate", url=address)

    def reload(self):
        self.value("window.isOld = true")
        self.send("Page.reload")
        self.until("!window.isOld && document.readyState === 'complete'")

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def mouse(self, kind, x, y, held=True):
        button = "left" if held or kind != "Moved" else "none"
        self.send(
            "Input.dispatchMouseEvent",
            type=f"mouse{kind}",
            x=x,
            y=y,
            button=button,
            buttons=int(held),
            clickCount=int(kind != "Moved"),
        )

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))

    def press(self, *keys, shift=False):
        for key in keys:
            code = {"Tab": 9, "Enter": 13}.get(key, 0)
            for kind in ("keyDown", "keyUp"):
                self.send("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code, modifiers=8 * shift)

    def type(self, text):
        self.send("Input.insertText", text=text)

    def tap(self, x, y):
        self.send("Input.dispatchTouchEvent", type="touchStart", touchPoints=[{"x": x, "y": y}])
        self.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def pdf(self):
        return base64.b64decode(self.send("Page.printToPDF", preferCSSPageSize=True)["data"])
