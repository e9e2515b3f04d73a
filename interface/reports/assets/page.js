const gantt = new Gantt(), orders = new Orders(showOrder), materials = new Materials(), dispatch = new Dispatch();
const inspector = new Inspector(gantt), printing = new Printing(gantt);
const choice = { schedule: 0, view: "resource", filter: "", critical: false, level: 0, order: null };

function showFigures(schedule) {
  const tile = (name, value, kind = "", note = "") => make("div", { class: kind }, make("small", {}, name.replaceAll("_", " ")), make("b", {}, value), make("small", {}, note));
  const label = (name) => name + (schedule.weighted.includes(name) ? " (weighted)" : ""), before = new Map(data.comparison?.values);
  const was = (name, value) => (before.has(name) && before.get(name) !== value ? `was ${measured(name, before.get(name))}` : "");
  const goals = schedule.objectives.map(({ name, value, bound }) =>
    tile(label(name) + (data.levels ? " (expected)" : ""), measured(name, value), "goal", was(name, value) || (data.status === "optimal" || !bound ? "" : `bound ${measured(name, bound)}`)));
  const others = Object.entries(schedule.measures ?? {}).filter(([name]) => !schedule.objectives.some((goal) => goal.name === name));
  byId("figures").replaceChildren(...goals, ...others.map(([name, value]) => tile(label(name), measured(name, value), "", was(name, value))));
  if (schedule.late) byId("figures").append(tile("late", schedule.late));
  if (schedule.bottleneck) byId("figures").append(tile("bottleneck", schedule.bottleneck.name, "", `${Math.round(100 * schedule.bottleneck.share)}% of the lateness`));
  if (schedule.certainty) byId("figures").append(tile("certainty", figure(schedule.certainty)));
  if (schedule.fuzzy?.full_makespan) byId("figures").append(tile("worst case of this order", spoken(schedule.fuzzy.full_makespan[0][1])));
  if (schedule.rejected.length) byId("figures").append(tile("rejected", schedule.rejected.join(", ")));
}

function showLegend(schedule) {
  const kinds = new Set(schedule[choice.view].flatMap((row) => row.bars.map((bar) => bar[0])));
  if (choice.view === "resource" && data.closed.some(([, windows]) => windows.length)) kinds.add("closed");
  if (choice.view === "resource" && data.down.length) kinds.add("down");
  const entries = [...(colourOf.size <= 24 ? colourOf : []), ...Object.entries(KINDS).filter(([kind]) => kinds.has(kind)).map(([, look]) => look)];
  byId("legend").replaceChildren(...entries.filter(([name]) => name).map(([name, ...look]) => make("span", {}, swatch(...look), name)));
  const notes = [
    schedule.operations.some((step) => step.actual) && "Hatched work has really happened.",
    data.comparison && "Framed steps have moved or are new, in red if their order is newly late. Thin strips are where the old plan had them.",
    kinds.has("load") && "A dark frame is one load.",
    kinds.has("hold") && "Pale, dashed bars are held across steps.",
    gantt.rows.some((row) => row.curve) && "Areas show a stock's level or what is held of a resource; the dashed line is its capacity.",
    kinds.has("loaded") && "Round bars are loaded runs.",
    data.levels && "Bars run between cores. Below each, its fuzzy start is filled and its end outlined; dark strokes are the chosen level.",
    choice.view === "route" && schedule.jobs?.some((job) => (job.due ?? job.deadline) !== undefined) && "Upright marks are due dates, red if missed, and black deadlines.",
  ];
  byId("legend").append(...notes.filter(Boolean).map((note) => make("span", {}, note)));
}

function showWarnings(warnings) {
  const [heading, list] = byId("warnings").children;
  byId("warnings").hidden = !warnings.length;
  heading.textContent = warnings.length === 1 ? "1 warning" : `${warnings.length} warnings`;
  if (list.textContent !== warnings.join("")) list.replaceChildren(...warnings.map((text) => make("li", {}, text)));
}

function showAbsence() {
  const [heading, advice] = {
    infeasible: ["No schedule keeps all the rules of this model.", "`sched explain` names the rules that conflict."],
    unknown: ["No schedule was found in the time allowed.", "One may still exist. Try a longer time limit."],
  }[data.status] ?? [];
  byId("no-schedule").hidden = !heading || !data.engine;
  byId("no-schedule").replaceChildren(make("h2", {}, heading), ...(data.notes.length ? data.notes : [advice]).map((text) => make("p", {}, text)));
}

function showChanges() {
  const change = data.comparison, list = (title, rows) => on(make("details", {}, make("summary", {}, title)), "toggle", ({ target }) => {
    if (target.children.length < 2) target.append(make("div", {}, make("table", {}, ...rows.map((row) => make("tr", {}, ...row.map((text) => make("td", {}, text)))))));
  });
  byId("changes").hidden = !change;
  if (!change) return;
  const steps = [...change.moved, ...change.added.map((name) => [name, "added"]), ...change.removed.map((name) => [name, "removed"])];
  const wasOpen = byId("changes").querySelector("details")?.open;
  byId("changes").replaceChildren(make("h2", {}, "Since the old plan"), ...change.summary.map((line) => make("p", {}, line)), ...(steps.length ? [list("Step by step", steps)] : []));
  if (wasOpen && steps.length) byId("changes").querySelector("details").open = true;
}

function update(changes, refit = "schedule" in changes) {
  const schedule = data.schedules[Object.assign(choice, changes).schedule];
  if (!schedule.jobs?.some((job) => job.name === choice.order)) choice.order = null;
  for (const view of ["resource", "route"]) byId(`by-${view}`).setAttribute("aria-pressed", view === choice.view);
  byId("plan").hidden = !schedule.operations.length;
  byId("schedule").value = choice.schedule;
  for (const id of ["filter", "order-filter"]) if (byId(id).value !== choice.filter) byId(id).value = choice.filter;
  byId("critical").parentNode.hidden = !schedule.critical?.length;
  const search = new Search(choice.filter, schedule);
  if ("schedule" in changes || "filter" in changes) orders.show(schedule, search);
  if ("schedule" in changes) {
    showFigures(schedule);
    materials.show(schedule);
    dispatch.show(schedule);
    const plots = [frontCards, simulationCards, mapCards, cycleCards, loadCards, historyCards];
    byId("plots").replaceChildren(...plots.flatMap((cards) => cards(schedule, (at) => update({ schedule: at }))));
  }
  const tree = choice.order === null ? null : materials.treeOf(choice.order);
  orders.explain(choice.order);
  if (tree) byId("why").append(...materials.outline(choice.order));
  // An order's tree is shown whole, whatever the search has found.
  gantt.show(schedule, { ...choice, tree, search: tree ? new Search("", schedule) : search, critical: choice.critical && !!schedule.critical?.length }, refit);
  Object.assign(byId("no-match"), { hidden: !choice.filter || gantt.rows.length > 0, textContent: `Nothing matches ${choice.filter}` });
  showLegend(schedule);
}

// Shows one order in the chart, or with null all of them.
function showOrder(order) {
  byId("critical").checked = false;
  update({ order, critical: false }, true);
  if (choice.order === null) return;
  const bars = gantt.rows.flatMap((row) => row.bars.filter((bar) => gantt.tree.jobs.has(bar.job)));
  const times = [...bars.flatMap((bar) => [cut(bar.start, 0)[0], cut(bar.end, 0)[1]]), gantt.jobs.get(order).due, orders.delays.get(order)?.release];
  gantt.cover(times.filter((time) => time !== undefined));
}

// Draws the whole page from what `page_data` gives. It can be called again and again, and keeps what the reader has chosen.
function present(given) {
  adopt(given);
  document.title = byId("title").textContent = data.title;
  byId("verdict").replaceChildren(make("b", { class: data.status }, data.status), [data.engine && `${data.engine}, ${data.seconds.toFixed(1)} s`, data.clock?.zone && `times in ${data.clock.zone}`, ...data.notes].filter(Boolean).join(" · "));
  byId("level-choice").hidden = !data.levels;
  byId("level").replaceChildren(...(data.levels ?? []).map((level, at) => make("option", { value: at }, String(level))));
  byId("level").value = choice.level = Math.min(choice.level, (data.levels?.length ?? 1) - 1);
  byId("schedule-choice").hidden = data.schedules.length < 2;
  byId("schedule").replaceChildren(...data.schedules.map((own, at) => make("option", { value: at }, `${own.number}: ${valuesText(own)}`)));
  showAbsence();
  showWarnings(data.warnings);
  showChanges();
  update({ schedule: data.shown }, false);
}

for (const view of ["resource", "route"]) byId(`by-${view}`).addEventListener("click", () => update({ view }));
for (const id of ["filter", "order-filter"]) byId(id).addEventListener("input", ({ target }) => update({ filter: target.value, order: null }));
byId("critical").addEventListener("change", ({ target }) => update({ critical: target.checked }));
byId("level").addEventListener("change", ({ target }) => update({ level: +target.value }));
byId("schedule").addEventListener("change", ({ target }) => update({ schedule: +target.value }));
byId("zoom-in").addEventListener("click", () => gantt.zoom(2));
byId("zoom-out").addEventListener("click", () => gantt.zoom(0.5));
byId("zoom-fit").addEventListener("click", () => gantt.fit());
present(JSON.parse(byId("data").textContent));
