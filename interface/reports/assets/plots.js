// The small charts below the plan. Each returns its cards, or none if the result has nothing for it.
const card = (id, title, picture, note = "") => make("section", { id }, make("h2", {}, title), picture, make("p", { class: "note" }, note));
const label = (x, y, text, anchor = "middle", fill = MUTED) => make("text", { x, y, "text-anchor": anchor, fill }, text);
const path = (points, stroke, more = {}) => make("polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": 2, ...more });
const valuesText = (schedule) => schedule.objectives.map(({ name, value }) => measured(name, value)).join(", ");
const unitText = () => spoken(1).replace(/^1 (?=\S+$)/, "");
const withUnit = (name) => (data.clock && data.timeMeasures.includes(name) ? `${name}, in ${unitText()}` : name);
const stairs = (points) => points.flatMap((point, at) => (at ? [[point[0], points[at - 1][1]], point] : [point]));

function axes(xs, ys, xName, yName, xTicks = roundTicks) {
  const range = (values, margin) => {
    const low = -greatest(values.map((v) => -v), -Infinity), high = greatest(values, -Infinity), room = (high - low || Math.abs(high) || 1) * margin;
    return [low === 0 ? 0 : low - room, high + room];
  };
  const [left, right] = range(xs, 0.04), [bottom, top] = range(ys, 0.08), svg = make("svg", { viewBox: "0 0 440 240" });
  const x = (value) => 62 + (366 * (value - left)) / (right - left), y = (value) => 204 - (184 * (value - bottom)) / (top - bottom);
  for (const [value, text] of xTicks(left, right, 5)) svg.append(path([[x(value), 20], [x(value), 204]], RULE, { "stroke-width": 1 }), label(x(value), 218, text));
  for (const [value, text] of roundTicks(bottom, top, 5)) svg.append(path([[62, y(value)], [428, y(value)]], RULE, { "stroke-width": 1 }), label(56, y(value) + 4, text, "end"));
  svg.append(label(428, 235, xName, "end"), label(4, 11, yName, "start"));
  return { svg, x, y, line: (points, ...style) => svg.append(path(points.map(([a, b]) => [x(a), y(b)]), ...style)) };
}

function loadCards(schedule) {
  const loads = (schedule.utilisation ?? []).slice(0, 20), svg = make("svg", { viewBox: `0 0 440 ${loads.length * 20 + 6}` });
  loads.forEach(([name, work, overhead], at) => {
    const bar = (from, share, fill) => make("rect", { x: 110 + 280 * from, y: at * 20 + 5, width: 280 * Math.min(share, 1 - from), height: 13, fill });
    svg.append(label(102, at * 20 + 16, name.slice(0, 16), "end", INK), bar(0, 1, "#eef0f3"), bar(0, work, "#6fa3d8"), bar(Math.min(work, 1), overhead, KINDS.setup[1]));
    svg.append(label(432, at * 20 + 16, `${Math.round(100 * (work + overhead))}%`, "end"));
  });
  const note = `Share of available time${loads.some((load) => load[2]) ? "; setups and empty runs are dark" : ""}.`;
  return loads.length ? [card("load", schedule.utilisation.length > 20 ? "Load of the 20 busiest resources" : "Resource load", svg, note)] : [];
}

function cycleCards(schedule) {
  return (schedule.lines ?? []).filter((line) => line.batches.length).map((line) => {
    const points = line.cycles.map((change) => [change.time, change.cycle]);
    const plot = axes(points.map((p) => p[0]), [0, ...points.map((p) => p[1])], "time", data.clock ? `cycle, in ${unitText()}` : "cycle", timeTicks);
    plot.line(stairs(points), ACCENT);
    return card("cycle", `Cycle of ${line.name}`, plot.svg, "At 0 the line stands.");
  });
}

function mapCards(schedule) {
  const places = new Map(data.places.map(([name, x, y]) => [name, [x, y]])), bases = new Map(data.bases);
  if (!places.size || !schedule.tours.length) return [];
  const where = new Map(schedule.operations.map((step) => [step.id, step.at])), points = [...places.values()];
  const [left, bottom] = [0, 1].map((axis) => -greatest(points.map((p) => -p[axis]), -Infinity));
  const [wide, tall] = [left, bottom].map((low, axis) => greatest(points.map((p) => p[axis] - low)) || 1), scale = Math.min(390 / wide, 300 / tall);
  const spot = (name) => [220 + (places.get(name)[0] - left - wide / 2) * scale, 20 + (tall - places.get(name)[1] + bottom) * scale];
  const svg = make("svg", { viewBox: `0 0 440 ${tall * scale + 44 + 16 * Math.ceil(Math.min(12, schedule.tours.length) / 4)}` });
  schedule.tours.forEach((tour, at) => {
    const base = bases.get(tour.executor), colour = `hsl(${210 + at * 137.5} 60% 45%)`;
    svg.append(path([base, ...tour.operations.map((id) => where.get(id)), base].filter((name) => places.has(name)).map(spot), colour, { "stroke-linejoin": "round" }));
    if (at < 12) svg.append(label(10 + 108 * (at % 4), tall * scale + 50 + 16 * Math.floor(at / 4), `━ ${tour.executor}`, "start", colour));
  });
  const homes = new Set(bases.values());
  for (const name of places.keys()) {
    const [cx, cy] = spot(name);
    svg.append(make("circle", { cx, cy, r: homes.has(name) ? 6 : places.size > 100 ? 1.5 : 3, fill: INK }, make("title", {}, name)));
    if (places.size <= 30 || homes.has(name)) svg.append(label(cx, cy - 8, name));
  }
  return [card("map", "Tours", svg)];
}

function frontCards(schedule, select) {
  if (!data.isFront) return [];
  const points = data.schedules.map((own) => own.objectives.map((objective) => objective.value));
  const plot = axes(points.map((p) => p[0]), points.map((p) => p[1]), ...schedule.objectives.map((objective) => withUnit(objective.name)));
  plot.line(stairs(points), "#b7c6d9");
  points.forEach(([across, up], at) => {
    const chosen = data.schedules[at] === schedule, look = { r: chosen ? 8 : 5.5, fill: chosen ? ACCENT : "#fff", stroke: ACCENT, "stroke-width": 2 };
    const point = make("circle", { class: "point", cx: plot.x(across), cy: plot.y(up), ...look }, make("title", {}, valuesText(data.schedules[at])));
    point.addEventListener("click", () => select(at));
    plot.svg.append(point);
  });
  return [card("front", `Pareto front, ${data.complete ? "complete" : "incomplete"}`, plot.svg, "Click a point to see its schedule.")];
}

function historyCards(schedule) {
  const name = schedule.objectives[0]?.name, steps = data.history.filter((step) => step.criterion === name);
  const series = (key) => steps.filter((step) => step[key] !== null).map((step) => [step.seconds, step[key]]);
  const [values, bounds] = [series("value"), series("bound")], end = greatest([data.seconds, ...steps.map((step) => step.seconds)]);
  if (!values.length || data.isFront) return [];
  const plot = axes([0, end], [...values, ...bounds].map((p) => p[1]), "seconds", withUnit(name));
  plot.line(stairs([...values, [end, values.at(-1)[1]]]), ACCENT);
  if (bounds.length) plot.line(stairs([...bounds, [end, bounds.at(-1)[1]]]), MUTED, { "stroke-dasharray": "5 4" });
  return [card("history", "The search", plot.svg, `The best value${bounds.length ? ", and the dashed bound" : ""}.`)];
}

function simulationCards() {
  if (!data.simulation) return [];
  const { histogram: { edges, counts }, percentiles, replays, deadlines } = data.simulation, plot = axes(edges, [0, ...counts], "makespan", "replays", timeTicks);
  counts.forEach((count, at) => {
    const x = plot.x(edges[at]), y = plot.y(count);
    plot.svg.append(make("rect", { x, y, width: Math.max(1, plot.x(edges[at + 1]) - x - 1), height: plot.y(0) - y, fill: "#6fa3d8" }));
  });
  for (const share of [50, 95]) {
    plot.line([[percentiles[share], 0], [percentiles[share], greatest(counts) * 1.08]], INK, { "stroke-dasharray": "3 3", "stroke-width": 1 });
    plot.svg.append(label(plot.x(percentiles[share]), 14, `${share}%`, "middle", INK));
  }
  const risks = deadlines.toSorted((a, b) => a.chance - b.chance).slice(0, 4).map((d) => `${d.name}, ${d.kind}: ${(100 * d.chance).toFixed(1)}%`);
  return [card("simulation", `Makespan in ${figure(replays)} replays`, plot.svg, risks.length ? `Chance of being on time. ${risks.join("; ")}.` : "")];
}
