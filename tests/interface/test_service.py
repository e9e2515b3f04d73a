"""`sched serve`, through a real server."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pytest

import schedlang
from support.instances import job_shop
from support.service import serving, survivors

pytestmark = pytest.mark.xdist_group("service")

SMALL = "param cut = 4\nmachine saw\ntask frame on saw takes cut\ntask door on saw takes 3\n"
# No search proves this one, so it runs until it is stopped.
HARD = job_shop(20, 15)
SLOW_TO_READ = "machine m\ntask a on m takes sum(i * j for i in 1..2000 for j in 1..2000)"


@pytest.fixture(scope="module")
def service():
    limits = "--jobs 1 --max-queue 3 --max-kept 20 --max-body 0.25 --max-time 100 --allow-host plant.test"
    with serving(*limits.split()) as running:
        yield running


def said(answer):
    return " ".join(f"{own['message']}; {own['advice']}" for own in answer["diagnostics"])


def test_a_solve_gives_a_checked_result_with_its_params_and_can_be_started_from(service):
    events = list(service.events(path := service.start(SMALL, params={"cut": 5})))
    status, solve = service.ask("GET", path)
    assert events[0][0] == "state" and events[-1] == ("done", solve)
    assert ("result", solve["result"]) in events and ("progress", solve["progress"]) in events
    assert (status, solve["result"]["status"], solve["result"]["objectives"][0]["value"]) == (200, "optimal", 8)
    assert schedlang.verify(schedlang.loads(SMALL, {"cut": 5}), solve["result"]) == []
    assert service.ask("DELETE", path) == (200, solve)

    again = service.ended(service.start(SMALL, params={"cut": 5}, start_from=solve["result"], time_limit=0))
    assert again["result"]["operations"] == solve["result"]["operations"]


def test_faults_come_as_from_sched_check(service, sched, write):
    faulty = "machine saw\ntask a on sow takes 3\ntask b on saw takes x\n"
    expected = json.loads(sched("check", "--json", write(faulty))[1])["diagnostics"]
    assert service.post(faulty) == (422, {"diagnostics": [own | {"file": "<model>"} for own in expected]})


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (b"{", "this is not JSON"),
        (b"[" * 50_000, "nested too deeply"),
        (b"[]", "must be a JSON object"),
        ({}, "`model` is missing"),
        ({"model": 3}, "`model` has the wrong form"),
        ({"model": SMALL, "timelimit": 1}, "did you mean `time_limit`?"),
        ({"model": SMALL, "time_limit": -1}, "0 or more"),
        ({"model": SMALL, "time_limit": float("nan")}, "0 or more"),
        ({"model": SMALL, "time_limit": 101}, "the limit is 100 s"),
        ({"model": SMALL, "params": {"cat": 1}}, "no param `cat`"),
        ({"model": SMALL, "data": {"orders.csv": "orders.csv"}}, "`data` has the wrong form"),
        ({"model": SMALL, "start_from": "plan.json"}, "`start_from` has the wrong form"),
        ({"model": SMALL, "start_from": {"format": 1, "operations": []}}, "no schedule to start from"),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_a_bad_request_is_told_why(service, body, complaint):
    status, answer = service.ask("POST", "/api/solves", body)
    assert status == 422 and complaint in said(answer)


def test_a_posted_model_reads_its_data_and_no_file(service, write):
    rows, other = write("name,minutes\nhidden,3\n", "orders.csv"), write("machine hidden")
    loop = 'machine saw\nfor o in {}("{}") {{ task o.name on saw takes o.minutes }}'.format
    for fields in (
        {"model": f'include "{other}"'},
        {"model": loop("csv", rows)},
        {"model": loop("xlsx", rows), "data": {"other.csv": []}},
        {"model": "param t = 1\nmachine saw setup t\ntask a on saw takes 1", "params": {"t": f'csv("{rows}")'}},
    ):
        status, answer = service.post(**fields)
        assert status == 422 and "may not read files" in said(answer) and "hidden" not in str(answer)
    given = [{"name": "007", "minutes": 2}]
    for model, data in ((loop("csv", rows), {str(rows): given}), (loop("xlsx", "a.xlsx"), {"a.xlsx": {"One": given}})):
        assert [own["id"] for own in service.ended(service.start(model, data=data))["result"]["operations"]] == ["007"]


def test_a_full_queue_refuses_and_delete_keeps_the_best(service):
    running, *waiting = (service.start(HARD, time_limit=100) for _ in range(4))
    response, content = service.exchange("POST", "/api/solves", {"model": SMALL})
    assert (response.status, response.headers["Retry-After"]) == (429, "1") and b"the queue is full" in content
    for path in waiting:
        assert service.ask("GET", path)[1]["state"] == "queued"
        assert service.ask("DELETE", path)[1].items() >= {"state": "done", "stopped": True, "result": None}.items()
    early = service.first("result", running)
    assert service.post("machine")[0] == 422 and service.ask("GET", running)[1]["state"] == "running"

    status, solve = service.ask("DELETE", running)
    assert (status, solve["state"], solve["stopped"], solve["result"]["status"]) == (200, "done", True, "feasible")
    assert solve["result"]["objectives"][0]["value"] <= early["objectives"][0]["value"]
    assert schedlang.verify(schedlang.loads(HARD), solve["result"]) == []
    assert service.ask("GET", running) == (200, solve)


def test_fifty_at_once_each_get_their_own_result_or_429_and_old_ones_go(service):
    oldest = service.ended(service.start(SMALL))

    def outcome(cut):
        status, answer = service.post(SMALL, params={"cut": cut})
        if status != 202:
            return status
        return service.ended(f"/api/solves/{answer['id']}")["result"]["objectives"][0]["value"] - cut

    with ThreadPoolExecutor(50) as threads:
        assert set(threads.map(outcome, range(1, 51))) == {3, 429}
    assert [outcome(cut) for cut in range(1, 21)] == [3] * 20
    status, answer = service.ask("GET", f"/api/solves/{oldest['id']}")
    assert status == 404 and "only the last 20" in said(answer)


def test_a_killed_solve_fails_alone(service):
    doomed, next_ = service.start(HARD, time_limit=100), service.start(SMALL)
    service.first("result", doomed)
    (solver,) = service.solvers()
    family = [solver, *solver.children(recursive=True)]
    solver.kill()
    solve = service.ended(doomed)
    assert (solve["state"], solve["result"]["status"]) == ("failed", "feasible") and "signal 9" in said(solve)
    assert service.ended(next_)["result"]["status"] == "optimal"
    assert survivors(family) == []


@pytest.mark.parametrize("stated", [True, False], ids=["with a length", "in chunks"])
def test_a_large_body_is_refused(service, stated):
    def status_for(size):
        body = json.dumps({"model": SMALL}).encode().ljust(size)
        return service.ask("POST", "/api/solves", body if stated else iter([body[:99], body[99:]]))

    status, answer = status_for(2**22)
    assert status == 413 and "the limit is 0.25 MB" in said(answer)
    assert status_for(2**18 + 1)[0] == 413
    assert service.ended(f"/api/solves/{status_for(2**18)[1]['id']}")["state"] == "done"


def test_other_sites_and_names_are_refused(service):
    def statuses(headers):
        asked = (("GET", "/openapi.json", None), ("POST", "/api/solves", {}))
        return [service.ask(*request, headers)[0] for request in asked]

    for origin in ("http://other.test", "null", "http://127.0.0.1:1", f"{service.address}.other.test"):
        assert statuses({"Origin": origin}) == [403, 403]
    for host in ("other.test", f"localhost.other.test:{service.port}", "localhost:1@other.test", ""):
        assert statuses({"Host": host, "Origin": f"http://{host}"}) == statuses({"Host": host}) == [403, 403]
    assert statuses({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}) == [403, 403]
    assert statuses({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}) == [200, 403]
    for host in (f"127.0.0.1:{service.port}", f"localhost:{service.port}", "plant.test"):
        assert statuses({"Host": host, "Origin": f"http://{host}"}) == [200, 422]


def test_the_description_fits_the_answers(service):
    description = service.ask("GET", "/openapi.json")[1]

    def check(content, part):
        schema = part["content"]["application/json"]["schema"]
        jsonschema.validate(content, schema | {"components": description["components"]})

    post, by_id = description["paths"]["/api/solves"]["post"], description["paths"]["/api/solves/{id}"]
    solve = service.ended(path := service.start(SMALL))
    asked = {"model": SMALL, "data": {}, "params": {"cut": 4}, "time_limit": 1, "start_from": solve["result"]}
    check(asked, post["requestBody"])
    for operation, (status, answer) in (
        (post, service.post(**asked)),
        (post, service.post("machine")),
        (by_id["get"], service.ask("GET", path)),
        (by_id["delete"], service.ask("DELETE", path)),
        (by_id["delete"], service.ask("DELETE", "/api/solves/none")),
    ):
        check(answer, operation["responses"][str(status)])
    with pytest.raises(jsonschema.ValidationError):
        check(solve | {"result": solve["result"] | {"status": "fine"}}, by_id["get"]["responses"]["200"])
    assert list(description["paths"]["/api/solves/{id}/events"]["get"]["responses"]["200"]["content"]) == [
        "text/event-stream"
    ]
    assert [service.ask("GET", page)[0] for page in ("/docs", "/redoc")] == [404, 404]


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_manuals_curl_runs(service, examples):
    (command,) = re.findall(r"```sh\n(.*?)```", (examples.parent / "docs/service.md").read_text(), re.DOTALL)
    own = command.replace("http://127.0.0.1:8765", service.address)
    assert own != command
    answer = json.loads(subprocess.check_output(own, shell=True, env=os.environ | {"no_proxy": "*"}))
    assert service.ended(f"/api/solves/{answer['id']}")["result"]["status"] == "optimal"


def test_a_token_is_needed_by_header_or_by_cookie_and_slow_reading_is_ended(write):
    with serving(write(SMALL), "--max-reading", 0.5, SCHEDLANG_TOKEN="s3cret") as service:
        for headers in ({}, {"Authorization": "Bearer s3cre"}, {"Cookie": f"schedlang-{service.port}=s3cret"}):
            assert service.ask("GET", "/openapi.json", None, headers)[0] == 401
        assert service.ask("GET", "/?token=wrong")[0] == service.post(SMALL)[0] == 401
        response, _ = service.exchange("GET", "/?token=s3cret")
        assert (response.status, response.headers["Location"]) == (303, "/")
        cookie, bearer = {"Cookie": response.headers["Set-Cookie"].split(";")[0]}, {"Authorization": "Bearer s3cret"}
        for page in ("/", "/board/state"):
            assert [service.exchange("GET", page, None, own)[0].status for own in ({}, cookie)] == [401, 200]
        assert service.ask("GET", "/", None, cookie | {"Origin": "http://other.test"})[0] == 403

        with service.connection() as slow:
            slow.request("POST", "/api/solves", json.dumps({"model": SLOW_TO_READ}), bearer)
            assert service.ask("GET", "/openapi.json", None, bearer)[1]["security"] == [{"token": []}]
            response = slow.getresponse()
            assert response.status == 422 and "takes too long to read" in said(json.load(response))

        children = service.children()
        service.process.send_signal(signal.SIGINT)
        assert service.process.wait(20) == 0 and survivors(children, 0) == []


def test_memory_is_limited_in_reading_and_in_solving():
    with serving("--max-memory", 90) as service:
        status, answer = service.post("machine m\nfor i in 1..200000 { task t[i] on m takes i }")
        assert status == 422 and "too much memory; the limit is 90 MB" in said(answer)
        solve = service.ended(service.start(HARD, time_limit=100))
        assert solve["state"] == "failed" and "too much memory" in said(solve)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_no_process_outlives_the_server(number, tmp_path):
    """With no kernels at hand, the solve has a compiler running under it."""
    with serving(SCHEDLANG_CACHE=str(tmp_path), SCHEDLANG_SHIPPED_KERNELS="0") as service:
        events = service.events(service.start(HARD, time_limit=100))
        next(events)
        deadline = time.monotonic() + 60
        while not any(solver.children() for solver in service.solvers()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        children = service.children()
        service.process.send_signal(number)
        assert service.process.wait(20) == (0 if number == signal.SIGTERM else -number)
        assert survivors(children) == []
        if number == signal.SIGTERM:
            name, solve = list(events)[-1]
            assert name == "failed" and "the server is stopping" in said(solve)


def test_the_command_says_why_it_cannot_start(service, sched, monkeypatch):
    monkeypatch.delenv("SCHEDLANG_TOKEN", raising=False)
    for arguments, complaint in (
        # No server can listen on this port, whatever becomes of the check.
        (("--host", "0.0.0.0", "--port", 99999), "needs a token"),
        (("--token", "", "--port", 99999), "a token is one or more"),
        (("--port", service.port), "already in use"),
        (("--jobs", 0), "above 0"),
        (("missing.sched",), "cannot read this file"),
    ):
        status, output, errors = sched("serve", *arguments)
        assert (status, output) == (2, "") and complaint in errors
    monkeypatch.setitem(sys.modules, "fastapi", None)
    status, _, errors = sched("serve")
    assert status == 2 and 'pip install ".[serve]"' in errors
