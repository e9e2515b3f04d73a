const gantt = new Gantt();
const choice = { schedule: data.shown, view: "resource", filter: "", critical: false, level: 0 };

function showFigures(schedule) {
  const tile = (name, value, kind = "") => make("div", { class: kind }, make("small", {}, name.replaceAll("_", " ")), make("b", {}, value));
  const label = (name) => name + (schedule.weighted.includes(name) ? " (weighted)" : "");
  const goals = schedule.objectives.map(({ name, value, bound }) =>
    tile(label(name) + (data.levels ? " (expected)" : ""), figure(value) + (data.status === "optimal" || bound === null ? "" : ` (bound ${figure(bound)})`), "goal"));
  const others = Object.entries(schedule.measures ?? {}).filter(([name]) => !schedule.objectives.some((goal) => goal.name === name));
  byId("figures").replaceChildren(...goals, ...others.map(([name, value]) => tile(label(name), figure(value))));
  if (schedule.late) byId("figures").append(tile("late", schedule.late));
  if (schedule.certainty) byId("figures").append(tile("certainty", figure(schedule.certainty)));
  if (schedule.fuzzy?.full_makespan) byId("figures").append(tile("worst case of this order", figure(schedule.fuzzy.full_makespan[0][1])));
  if (schedule.rejected.length) byId("figures").append(tile("rejected", schedule.rejected.join(", ")));
}

function showLegend(schedule) {
  const kinds = new Set(schedule[choice.view].flatMap((row) => row.bars.map((bar) => bar[0])));
  if (choice.view === "resource" && data.closed.some(([, windows]) => windows.length)) kinds.add("closed");
  const entries = [...(colourOf.size <= 24 ? colourOf : []), ...Object.entries(KINDS).filter(([kind]) => kinds.has(kind)).map(([, look]) => look)];
  byId("legend").replaceChildren(...entries.filter(([name]) => name).map(([name, colour]) => make("span", {}, make("i", { style: `background: ${colour}` }), name)));
  const notes = [
    kinds.has("load") && "A dark frame is one load.",
    kinds.has("hold") && "Pale, dashed bars are held across steps.",
    gantt.rows.some((row) => row.curve) && "Areas show a stock's level or what is held of a resource; the dashed line is its capacity.",
    kinds.has("loaded") && "Round bars are loaded runs.",
    data.levels && "Bars run between cores. Below each, its fuzzy start is filled and its end outlined; dark strokes are the chosen level.",
    choice.view === "route" && schedule.jobs?.some((job) => (job.due ?? job.deadline) !== undefined) && "Upright marks are due dates, red if missed, and black deadlines.",
  ];
  byId("legend").append(...notes.filter(Boolean).map((note) => make("span", {}, note)));
}

function update(changes) {
  const schedule = data.schedules[Object.assign(choice, changes).schedule];
  for (const view of ["resource", "route"]) byId(`by-${view}`).setAttribute("aria-pressed", view === choice.view);
  byId("plan").hidden = !schedule.operations.length;
  byId("schedule").value = choice.schedule;
  gantt.show(schedule, choice);
  showLegend(schedule);
  if (!("schedule" in changes)) return;
  showFigures(schedule);
  const plots = [frontCards, simulationCards, mapCards, cycleCards, loadCards, historyCards];
  byId("plots").replaceChildren(...plots.flatMap((cards) => cards(schedule, (at) => update({ schedule: at }))));
}

byId("verdict").append(make("b", { class: data.status }, data.status), [data.engine && `${data.engine}, ${data.seconds.toFixed(1)} s`, ...data.notes].filter(Boolean).join(" · "));
byId("level-choice").hidden = !data.levels;
byId("level").append(...(data.levels ?? []).map((level, at) => make("option", { value: at }, String(level))));
byId("schedule-choice").hidden = data.schedules.length < 2;
byId("schedule").append(...data.schedules.map((own, at) => make("option", { value: at }, `${own.number}: ${own.objectives.map((goal) => figure(goal.value)).join(", ")}`)));
for (const view of ["resource", "route"]) byId(`by-${view}`).addEventListener("click", () => update({ view }));
byId("filter").addEventListener("input", ({ target }) => update({ filter: target.value }));
byId("critical").addEventListener("change", ({ target }) => update({ critical: target.checked }));
byId("level").addEventListener("change", ({ target }) => update({ level: +target.value }));
byId("schedule").addEventListener("change", ({ target }) => update({ schedule: +target.value }));
byId("zoom-in").addEventListener("click", () => gantt.zoom(2));
byId("zoom-out").addEventListener("click", () => gantt.zoom(0.5));
byId("zoom-fit").addEventListener("click", () => gantt.fit());
update({ schedule: data.shown });
