"""A real `sched serve` on a free port of loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil


class Service:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:")
        self.port = urlsplit(self.address).port

    def connection(self):
        return closing(HTTPConnection("127.0.0.1", self.port, timeout=120))

    def exchange(self, method, path, body=None, headers=None):
        with self.connection() as connection:
            connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
            response = connection.getresponse()
            return response, response.read()

    def ask(self, method, path, body=None, headers=None):
        response, content = self.exchange(method, path, body, headers)
        return response.status, json.loads(content)

    def post(self, model, **fields):
        return self.ask("POST", "/api/solves", {"model": model, **fields})

    def start(self, model, **fields):
        """The new solve's path."""
        status, answer = self.post(model, **fields)
        assert status == 202, answer
        return f"/api/solves/{answer['id']}"

    def events(self, path):
        with self.connection() as connection:
            connection.request("GET", f"{path}/events")
            for line in connection.getresponse():
                if line.startswith(b"event: "):
                    name = line[7:].strip().decode()
                elif line.startswith(b"data: "):
                    yield name, json.loads(line[6:])

    def first(self, event, path):
        return next(data for name, data in self.events(path) if name == event)

    def ended(self, path):
        return list(self.events(path))[-1][1]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def solvers(self):
        own = psutil.Process(self.process.pid).children()
        return [child for child in own if "schedlang.api.solver" in child.cmdline()]


@contextmanager
def serving(*arguments, **environment):
    command = [sys.executable, "-m", "schedlang", "serve", "--port", "0", *map(str, arguments)]
    usual = {name: value for name, value in os.environ.items() if name not in ("SCHEDLANG_TOKEN", "PYTHONUNBUFFERED")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=usual | environment) as process:
        try:
            yield Service(process)
        finally:
            process.kill()


def survivors(processes, seconds=10):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + seconds
    while (alive := list(filter(is_alive, processes))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return alive
