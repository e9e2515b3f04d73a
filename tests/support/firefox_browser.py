"""Headless Firefox, steered with WebDriver BiDi."""

import base64
import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack, suppress

import pytest

from support.live_browser import LiveBrowser
from support.web_socket import WebSocket

BROWSER = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {
    # No name resolves and no proxy is used, so that a service that is missing below gets nowhere either.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.startup.page": 0,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
    "toolkit.telemetry.unified": False,
    # Spare processes only cost time.
    "browser.newtab.preload": False,
    "dom.ipc.processPrelaunch.enabled": False,
    # Downloads go to the given folder, and no panel opens over the page.
    "browser.download.alwaysOpenPanel": False,
    "browser.download.folderList": 2,
}
# WebDriver's codes for the keys that have a name.
KEYS = {
    "Tab": "\ue004",
    "Enter": "\ue006",
    "Shift": "\ue008",
    "Escape": "\ue00c",
    "End": "\ue010",
    "Home": "\ue011",
    "ArrowLeft": "\ue012",
    "ArrowUp": "\ue013",
    "ArrowRight": "\ue014",
    "ArrowDown": "\ue015",
}
DOWN, UP = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))


class Firefox(LiveBrowser):
    def __init__(self, folder, size=(1400, 900)):
        if BROWSER is None or os.name != "posix":
            pytest.skip("no Firefox is installed")
        profile = folder / "profile"
        profile.mkdir()
        preferences = PREFERENCES | {"browser.download.dir": str(folder)}
        (profile / "user.js").write_text(
            "".join(f"user_pref({json.dumps(own)[1:-1]});\n" for own in preferences.items())
        )
        # A release build ignores `services.settings.server` without the first variable.
        variables = {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1", "MOZ_CRASHREPORTER_DISABLE": "1", "HOME": str(profile)}
        command = [BROWSER, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
        super().__init__(command, stdout=subprocess.DEVNULL, env=os.environ | variables)
        self._socket, self._count = None, 0
        # Unlike a pipe, a socket that closes does not end the browser.
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._socket = WebSocket(self._port(profile), "/session")
            self.send("session.new", capabilities={})
            self._tab = self.send("browsingContext.getTree")["contexts"][0]["context"]
            self.send("session.subscribe", events=["log.entryAdded", "network.beforeRequestSent"], contexts=[self._tab])
            self.resize(*size)
            on_failure.pop_all()

    def _port(self, profile):
        deadline = time.monotonic() + 90
        while True:
            with suppress(FileNotFoundError, json.JSONDecodeError):
                return json.loads((profile / "WebDriverBiDiServer.json").read_text())["ws_port"]
            assert self.process.poll() is None and time.monotonic() < deadline, "Firefox does not start"
            time.sleep(0.03)

    def close(self):
        if self._socket:
            self._socket.close()
        super().close()

    def send(self, method, **params):
        self._count += 1
        self._socket.send(json.dumps({"id": self._count, "method": method, "params": params}))
        while (message := json.loads(self._socket.receive())).get("id") != self._count:
            if message.get("method") == "log.entryAdded" and message["params"]["type"] == "javascript":
                self.errors.append(message["params"])
            elif message.get("method") == "network.beforeRequestSent":
                self.requests.append(message["params"]["request"]["url"])
        assert "error" not in message, message
        return message["result"]

    def resize(self, width, height, touch=False):
        """Firefox takes a finger at any time."""
        self.send("browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": height})

    def navigate(self, address):
        self.send("browsingContext.navigate", context=self._tab, url=address, wait="complete")

    def reload(self):
        self.send("browsingContext.reload", context=self._tab, wait="complete")

    def value(self, expression):
        # The page makes the JSON, since BiDi's own form of an object would have to be taken apart here.
        shallow = {"resultOwnership": "root", "serializationOptions": {"maxObjectDepth": 0}}
        found = self._script("evaluate", expression=expression, **shallow)
        text = self._script("callFunction", functionDeclaration="(own) => JSON.stringify([own])", arguments=[found])
        return json.loads(text["value"])[0]

    def _script(self, method, **params):
        answer = self.send(f"script.{method}", target={"context": self._tab}, awaitPromise=True, **params)
        assert "exceptionDetails" not in answer, answer
        return answer["result"]

    def _perform(self, **source):
        self.send("input.performActions", context=self._tab, actions=[source])

    def _point(self, device, x, y, *actions):
        move = {"type": "pointerMove", "x": round(x), "y": round(y)}
        self._perform(type="pointer", id=device, parameters={"pointerType": device}, actions=[move, *actions])

    def mouse(self, kind, x, y, held=True):
        """Firefox knows by itself whether the button is held."""
        self._point("mouse", x, y, *{"Moved": [], "Pressed": [DOWN], "Released": [UP]}[kind])

    def tap(self, x, y):
        self._point("touch", x, y, DOWN, UP)

    def press(self, *keys, shift=False):
        strokes = [(kind, key) for key in keys for kind in ("keyDown", "keyUp")]
        if shift:
            strokes = [("keyDown", "Shift"), *strokes, ("keyUp", "Shift")]
        self._perform(
            type="key", id="keys", actions=[{"type": kind, "value": KEYS.get(key, key)} for kind, key in strokes]
        )

    def type(self, text):
        self.press(*text)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.send("browsingContext.captureScreenshot", context=self._tab)["data"]))

    def pdf(self):
        return base64.b64decode(self.send("browsingContext.print", context=self._tab)["data"])
