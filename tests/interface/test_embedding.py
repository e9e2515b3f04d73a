import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time, timedelta

import pytest

import schedlang
from schedlang.building import Use, Way, fuzzy, greatest, measure
from support import instances


def test_the_builder_makes_the_same_problem_as_the_text():
    shop = schedlang.Builder("Shop", begins=datetime(2027, 3, 1, 6), horizon=timedelta(days=3), now=1)
    day = shop.shift("day", time(6), time(14), ["mon", "tue"])
    shop.holiday(date(2027, 3, 3))
    wash = shop.table(["white", "black"], [[0, 2.5], [None, 0]])
    saw, booth = (
        shop.machine("Saw #2", rate=2, rates={(8, 16): 5}),
        shop.machine("booth", setup=wash, setup_cost=2 * wash, works=[day]),
    )
    crew, steel, dock = (
        shop.resource("crew", 3, unavailable=[(4, 5)]),
        shop.stock("steel", 40),
        shop.place("dock", at=(0, 1)),
    )
    near = shop.layout("straight", dock, saw, booth)
    agv, robot = shop.fleet("agv", 2, empty=near, at=dock), shop.executor("robot", dock, near + 1)
    gear = shop.route("gear", via=agv, origin=dock, optional=True, value=9, due=date(2027, 3, 2), family="white")
    cut = gear.step("cut", timedelta(hours=1), saw, [Use(crew, 2, 0, 1)], blocking=True)
    gear.otherwise()
    gear.step("buy", [Way(3, [saw, booth]), Way(1, saw, {steel: 5})])
    weld = shop.task("weld", 2, robot, at=saw, after=[gear], optional=True)
    line = shop.line("main", 2)
    line.running("old", 1)
    batch = line.batch("new", 3, 2, release=1)
    shop.before(cut.start, weld.end, (1, 900))
    shop.choose("at least one", gear, weld)
    shop.require(cut.on(saw).implies(greatest(batch.end, 3) - weld.start <= 12) | ~gear.done)
    shop.prefer(weld, 7)
    shop.maximize(measure("value") - measure("cost"), -measure("makespan"), tolerances=[5])
    assert shop.build() == schedlang.loads("""
        model Shop; begins 2027-03-01 06:00; horizon 3d; now 1; shift day on mon..tue from 06:00 to 14:00; holiday 2027-03-03
        table wash { white black; white 0 2.5; black - 0 }; table near = straight(dock, "Saw #2", booth)
        machine "Saw #2" rate 2, 5 during 8..16; machine booth setup wash setup_cost 2 * wash works day
        resource crew capacity 3 unavailable 4..5; stock steel amount 40; place dock at (0, 1)
        fleet agv count 2 empty near at dock; executor robot base dock travel near + 1
        route gear via agv from dock optional value 9 due 2027-03-02 family white {
          cut on "Saw #2" takes 1h uses crew 2 from 0 to 1 blocking
        } or { buy on "Saw #2" | booth takes 3 or on "Saw #2" takes 1 uses steel 5 }
        task weld on robot takes 2 at "Saw #2" after gear optional
        line main stations 2 { running old cycle 1; batch new size 3 cycle 2 release 1 }
        start(gear.cut) before end(weld) lag 1..900; at least one of gear, weld; prefer weld at 7
        require (gear.cut on "Saw #2" implies max(end(main.new), 3) - start(weld) <= 12) or not done(gear)
        maximize value - cost tolerance 5 then -makespan""")


def test_the_builder_reports_the_python_line():
    shop = schedlang.Builder()
    task = shop.task("t", fuzzy(1, 2, 3), on="missing")
    with pytest.raises(
        schedlang.ModelError, match=r'test_embedding.py:\d+:5: error: no machine `missing`.*\n.*shop.task\("t"'
    ):
        shop.build()
    with pytest.raises(TypeError, match="no truth yet"):
        shop.require(1 <= task.start <= 3)


def test_solving_inside_an_event_loop_and_from_threads(examples):
    problem = schedlang.load(examples / "orders.sched")

    async def inside():
        return [
            schedlang.solve(problem, 60),
            *await asyncio.gather(*(schedlang.solve_async(problem, 60) for _ in "12")),
        ]

    with ThreadPoolExecutor(2) as pool:
        results = [
            *asyncio.run(inside()),
            *pool.map(lambda seed: schedlang.solve(problem, 60, seed=seed, workers=4), (1, 2)),
        ]
    assert [(result.status, result.objective) for result in results] == [("optimal", 11)] * 5


def test_callbacks_see_ever_better_schedules_and_may_cancel():
    problem, stop, seen = schedlang.loads(instances.job_shop(20, 20)), schedlang.Cancellation(), []

    def on_solution(result):
        seen.append(result.objective)
        if len(seen) == 3:
            stop.cancel()

    result = schedlang.solve(problem, 3600, on_solution=on_solution, cancellation=stop)
    assert seen == sorted(set(seen), reverse=True)
    assert result.objective == seen[-1]
    with pytest.raises(ZeroDivisionError):
        schedlang.solve(problem, 3600, on_solution=lambda result: 1 / 0)


def test_cancelling_the_task_stops_the_search():
    async def impatient():
        await asyncio.wait_for(schedlang.solve_async(schedlang.loads(instances.job_shop(20, 20)), 3600), 0.3)

    with pytest.raises(TimeoutError):
        asyncio.run(impatient())


def test_the_library_is_silent_and_leaves_signals_alone(examples):
    # A background job inherits an ignored SIGINT, so the program starts from the usual handler.
    program = f"""import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
import schedlang
schedlang.solve(schedlang.load({str(examples / "accept.sched")!r}), 60)
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
assert all(getattr(schedlang, name) for name in schedlang.__all__)"""
    bare = {"PATH": "", "HOME": os.path.expanduser("~")}
    done = subprocess.run([sys.executable, "-W", "error", "-c", program], capture_output=True, text=True, env=bare)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
