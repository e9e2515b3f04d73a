"""A real `sched serve MODEL` on loopback, and a planner's hands on its board."""

import json
import time
from contextlib import contextmanager

from support.service import serving


class Served:
    def __init__(self, service, headers):
        self.address, self._service, self._headers = service.address, service, headers
        self.process = service.process

    def call(self, method, path, body=None, **headers):
        response, content = self._service.exchange(
            method, path, body, {"Content-Type": "application/json", **self._headers, **headers}
        )
        return response.status, json.loads(content) if content.startswith(b"{") else content

    def post(self, action, **body):
        return self.call("POST", f"/board/{action}", body)

    def plan(self):
        return self.call("GET", "/board/plan")[1]

    def until(self, holds=lambda state: not state["solving"]):
        deadline = time.monotonic() + 120
        while not holds(state := self.call("GET", "/board/state")[1]):
            assert time.monotonic() < deadline, state | {"page": None}
            time.sleep(0.03)
        return state


@contextmanager
def served(model, *flags, token=None):
    with serving(model, *flags, *(["--token", token] if token else [])) as service:
        yield Served(service, {"Authorization": f"Bearer {token}"} if token else {})


def point(browser, row, time):
    """Where the chart has this time on this row."""
    return browser.value(f"""{{ const box = gantt.canvas.getBoundingClientRect(), row = gantt.rows.find(({{ name }}) => name === {json.dumps(row)});
        [box.x + gantt.x({time}), box.y + gantt.topOf(row) + 14] }}""")


def shown_steps(browser):
    return {step["id"]: step for step in browser.value("gantt.schedule.operations")}


def drag_step(browser, name, start, machine=None, drop=True):
    step = shown_steps(browser)[name]
    half = (step["end"] - step["start"]) / 2
    browser.drag(
        point(browser, step["on"], step["start"] + half), point(browser, machine or step["on"], start + half), drop
    )


def settle(browser):
    """Waits until the page has its answers, and shows a finished search."""
    browser.until("board.inTurn(() => board.refresh()).then(() => !board.state.solving)")


def message(browser):
    return browser.value("board.turn.then(() => byId('message').hidden ? '' : byId('message').firstChild.textContent)")
