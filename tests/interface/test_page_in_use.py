"""The report page in Chromium and Firefox, with a mouse, keys, a finger and a printer."""

import json
import re
from contextlib import ExitStack, closing
from functools import cache

import pytest

import schedlang
from schedlang.reports.comparison import comparison
from schedlang.reports.page import page
from support.chromium_browser import Chromium
from support.firefox_browser import Firefox
from support.printouts import page_count, page_texts


@pytest.fixture(scope="module")
def shop():
    rows = [{"id": f"o{at}", "on": f"m{at % 60}", "customer": "Acme" if at < 3 else "Brill"} for at in range(120)]
    text = """model "Works"; unit hour; begins 2027-03-01 06:00; machine m[0..59]
    for o in csv("orders.csv") { task o.id on o.on takes 5 due 6 carries o.customer }"""
    return schedlang.solve(schedlang.loads(text, data={"orders.csv": rows}), 20, engine="list")


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """One browser of each kind for all tests, started when it is first asked for."""
    with ExitStack() as stack:
        yield cache(lambda kind: stack.enter_context(closing(kind(tmp_path_factory.mktemp("browser")))))


@pytest.fixture
def opened(started, kind, tmp_path):
    running = started(kind)

    def open_page(content, size=(1400, 900)):
        (tmp_path / "page.html").write_bytes(content.encode() if isinstance(content, str) else content)
        running.resize(*size, touch=size[0] < 640)
        running.open(address := (tmp_path / "page.html").as_uri())
        running.until(f"location.href === {json.dumps(address)} && document.readyState === 'complete'")
        return running

    running.errors.clear()
    yield open_page
    assert running.errors == []


pytestmark = pytest.mark.xdist_group("page")
in_both = pytest.mark.parametrize("kind", [Chromium, Firefox])
slow_in_firefox = pytest.mark.parametrize("kind", [Chromium, pytest.param(Firefox, marks=pytest.mark.slow)])


def searched(browser, text):
    browser.value("byId('order-filter').focus(); byId('order-filter').select()")
    browser.type(text)
    return browser.value("""[orders.listed.map((job) => job.name).sort(), byId("order-count").textContent,
        gantt.rows.flatMap((row) => row.bars.filter((bar) => !bar.faint).map((bar) => bar.step)).sort(), byId("no-match").hidden]""")


@in_both
def test_one_search_drives_the_table_its_count_and_the_chart(opened, shop):
    browser = opened(page(shop))
    listed, count, drawn, is_found = searched(browser, "acme")
    assert listed == drawn == ["o0", "o1", "o2"] and is_found and count.endswith("of 3 late, among 120 in all")
    assert len(searched(browser, "o11")[0]) == 11
    assert searched(browser, '"o11"')[::2] == [["o11"], ["o11"]]
    assert searched(browser, "nobody") == [[], "No order matches", [], False]


@in_both
def test_a_click_does_not_scroll_and_keys_go_through_the_table_and_the_chart(opened, shop):
    browser = opened(page(shop), (1400, 500))
    browser.click("#order-rows tr:nth-child(2)")
    assert browser.value("[scrollY, choice.order === orders.listed[1].name]") == [0, True]
    browser.press("ArrowDown", "Enter")
    assert browser.value("choice.order === orders.listed[2].name")
    browser.press("End", "Tab")
    assert browser.value("[byId('order-rows').querySelectorAll('[tabindex=\"0\"]').length, orders.count]") == [1, 120]
    assert not browser.value("byId('order-rows').contains(document.activeElement)")
    browser.value("showOrder(null); byId('gantt').focus()")
    browser.press("+")
    before = browser.value("gantt.from")
    browser.press("ArrowRight")
    assert browser.value("gantt.from") > before
    browser.press("Home", "ArrowDown", "ArrowDown")
    first = browser.value("byId('tip').innerText")
    browser.press("ArrowRight", shift=True)
    assert "on m1" in first != browser.value("byId('tip').innerText")


@in_both
def test_on_a_phone_a_tap_reads_a_bar_and_lateness_is_in_view(opened, shop):
    browser = opened(page(shop), (380, 700))
    assert 0 < browser.value("document.querySelector('td.late').getBoundingClientRect().right") <= 380
    x, y, step = (
        browser.value("""{ byId("viewport").scrollIntoView(); const box = gantt.canvas.getBoundingClientRect(), [own] = gantt.drawn;
        [box.x + own.x + 5, box.y + own.top + 5, own.bar.step] }""")
    )
    browser.tap(x, y)
    assert browser.until("!byId('tip').hidden && byId('tip').textContent").startswith(step)


@slow_in_firefox
def test_a_large_chart_prints_whole_and_a_zoomed_one_says_so_and_keeps_its_date(opened, shop):
    browser = opened(page(shop))
    browser.value("""written = []; const write = Painter.prototype.write;
        Painter.prototype.write = function (text, ...rest) { written.push(text); write.call(this, text, ...rest); };
        addEventListener("beforeprint", () => (captions = [...byId("sheets").children].map((own) => own.textContent)));
        gantt.look(1, 4)""")
    assert "Mon 1 Mar" in browser.value("written")
    assert page_count(browser.pdf()) > 4
    assert {f"m{at}" for at in range(60)} <= set(browser.value("written"))
    assert browser.value("captions.at(-1)").startswith("Works · chart 4 of 4 · only Mon 1 Mar")


@slow_in_firefox
def test_a_comparison_frames_only_what_moved_and_draws_the_outage(opened):
    text = "machine a, b; route r due 4 { x on a takes 2; y on b takes 2 }; minimize tardiness then start(r.x)"
    old, new = (schedlang.solve(schedlang.loads(text + more), 20).to_dict() for more in ("", "; down b during 2..5"))
    browser = opened(comparison(*map(schedlang.Result.from_dict, (old, new)), ".html"))
    assert browser.value("gantt.drawn.filter(({ bar }) => gantt.emphasis(bar)).map(({ bar }) => bar.step)") == ["r.y"]
    assert browser.value("[gantt.down.get('b'), byId('critical').parentNode.hidden]") == [[[2, 5]], True]


@slow_in_firefox
def test_dispatch_lists_have_setups_on_their_day_their_origin_and_every_resource(opened):
    text = """model "Works"; unit hour; begins 2027-03-01 22:00; place dock; resource crew capacity 2
    machine a setup pairs((x, y, 3), (y, x, 3)) starts x; fleet agv count 1 loaded pairs((dock, a, 1), (a, dock, 1))
    route r via agv from dock { cut on a takes 1 family y uses crew }"""
    browser = opened(page(schedlang.solve(schedlang.loads(text), 20)))
    first = browser.value("byId('dispatch-lists').innerText")
    assert re.search(r"22:00\t.*set up for r.cut", first) and "Works, planned 20" in first and "dock\ta" in first
    assert browser.value("dispatch.lists.map(([name]) => name)") == ["crew", "a", "agv.1"]


@in_both
def test_a_page_with_no_schedule_says_why(opened):
    browser = opened(page(schedlang.solve(schedlang.loads("stock s amount 1; task a takes 1 uses s 2"), 20)))
    assert re.search(r"(?s)No schedule keeps all the rules.*`s`", browser.value("byId('no-schedule').innerText"))


@in_both
def test_tab_does_not_stop_at_the_boxes_around_the_table_and_the_chart(opened, shop):
    browser = opened(page(shop))
    for before, after in (("order-filter", "#order-head button"), ("zoom-in", "#gantt")):
        browser.value(f"byId('{before}').focus()")
        browser.press("Tab")
        assert browser.value(f"document.activeElement.matches('{after}')")


@in_both
def test_the_controls_agree_with_the_chart_after_a_reload(opened):
    browser = opened(page(schedlang.solve(schedlang.loads("machine m; task a, b on m takes 2"), 20, engine="list")))
    browser.click("#critical")
    assert browser.value("choice.critical")
    browser.reload()
    assert browser.value("byId('critical').checked === choice.critical")


@pytest.mark.slow
@in_both
def test_a_printed_dispatch_list_has_every_step_and_no_page_ends_with_a_day(opened):
    rows = [{"id": f"job{at}", "release": at * 17} for at in range(90)]
    text = """unit hour; begins 2027-03-01 00:00; machine m
    for o in csv("orders.csv") { task o.id on m takes 1 release o.release }"""
    browser = opened(page(schedlang.solve(schedlang.loads(text, data={"orders.csv": rows}), 20, engine="list")))
    browser.value("byId('dispatch-day').value = ''; document.body.dataset.print = 'dispatch'")
    pages = page_texts(browser.pdf())
    assert re.findall(r"job\d+", "\n".join(pages)) == [row["id"] for row in rows]
    assert len(pages) > 4 and all("job" in own.splitlines()[-1] for own in pages)
