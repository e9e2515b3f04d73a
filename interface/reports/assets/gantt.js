// The chart is a canvas as large as its viewport, and draws only what is in view, so its size does not slow it down.
class Gantt {
  static AXIS = 26;
  static CURVE = 60;
  // The strip below a row's bars for where the old plan had its steps.
  static GHOST = 10;
  static INSETS = { setup: 7, unattended: 7, empty: 7, blocked: 7, setup_pause: 11 };
  // What is drawn over the other bars of its row.
  static LAYERS = { pause: 1, setup_pause: 1, load: 2 };

  constructor() {
    this.canvas = byId("gantt");
    this.viewport = byId("viewport");
    this.pen = this.canvas.getContext("2d");
    this.hatch = this.hatching();
    // A page that edits the plan draws its own marks over the bars, and holds the chart still while it has the pointer.
    this.overlay = () => {};
    this.held = false;
    this.viewport.addEventListener("scroll", () => this.draw());
    this.canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
    this.canvas.addEventListener("dblclick", () => this.fit());
    new ResizeObserver(() => this.rows && this.resize()).observe(byId("plan"));
    addEventListener("beforeprint", () => this.rows && this.resize(true));
    addEventListener("afterprint", () => this.rows && this.resize());
  }

  hatching() {
    const tile = make("canvas", { width: 6, height: 6 }), pen = tile.getContext("2d");
    pen.strokeStyle = INK + "70";
    pen.stroke(new Path2D("M-1 7L7 -1M-1 1L1 -1M5 7L7 5"));
    return this.pen.createPattern(tile, "repeat");
  }

  // With an `order`, only the rows of its `tree` of parts and purchases are shown, and all else on them is faint. A zoom is kept unless it is to `refit`.
  show(schedule, { view, filter, critical, level, order, tree }, refit) {
    const words = filter.toLowerCase().split(",").map((w) => w.trim()).filter(Boolean);
    const matches = (text) => words.some((word) => text.toLowerCase().includes(word));
    const chain = new Set(critical ? schedule.critical : []), change = data.comparison;
    refit ||= this.from === undefined || (this.from <= this.first && this.to >= this.last);
    Object.assign(this, { schedule, view, level, chain, order, tree, rows: [], height: 0, closed: new Map(data.closed), down: new Map(data.down), lane: data.levels ? 44 : 26 });
    this.moves = new Map(change && [...change.moved, ...change.added.map((name) => [name, "new in this plan"])]);
    this.turnedLate = new Set(change?.newly_late);
    this.jobs = new Map((schedule.jobs ?? []).map((job) => [job.name, job]));
    this.operations = new Map(schedule.operations.map((operation) => [operation.id, operation]));
    this.transports = new Map(schedule.transports.map((transport) => [transport.before, transport]));
    for (const { name, bars: packed } of [...(tree?.purchases ?? []), ...schedule[view]]) {
      const whole = !words.length || matches(name);
      const bars = packed.map(([kind, step, job, start, end, lane]) => ({ kind, step, job, start, end, lane, row: name }));
      for (const bar of bars) {
        bar.critical = chain.has(`${bar.kind} ${bar.step}`);
        bar.faint = !(whole || matches(bar.step)) || (critical && !bar.critical) || (tree && !tree.jobs.has(bar.job));
      }
      if (!whole && !bars.some((bar) => matches(bar.step))) continue;
      if (tree && !bars.some((bar) => tree.jobs.has(bar.job))) continue;
      const height = (greatest(bars.map((bar) => bar.lane)) + 1) * this.lane + 6 + (bars.some((bar) => bar.kind === "old") ? Gantt.GHOST : 0);
      this.rows.push({ name, bars: bars.sort((a, b) => (Gantt.LAYERS[a.kind] ?? 0) - (Gantt.LAYERS[b.kind] ?? 0)), top: this.height, height });
      this.height += height;
    }
    for (const curve of schedule.curves.filter(({ name }) => view === "resource" && order === null && (!words.length || matches(name)))) {
      this.rows.push({ name: curve.name, bars: [], curve, top: this.height, height: Gantt.CURVE });
      this.height += Gantt.CURVE;
    }
    this.loads = new Map(schedule.load_texts);
    this.pen.font = "12px system-ui, sans-serif";
    this.left = Math.min(200, 16 + greatest(this.rows.map((row) => this.pen.measureText(row.name).width), 30));
    const due = this.jobs.get(order)?.due ?? 0;
    this.first = Math.min(schedule.extent[0], due);
    this.last = Math.max(schedule.extent[1], due);
    if (this.last <= this.first) this.last = this.first + 1;
    if (refit) [this.from, this.to] = [this.first, this.last];
    else this.frame(this.from, this.to - this.from);
    this.resize();
  }

  resize(whole = false) {
    const full = this.height + Gantt.AXIS, ratio = devicePixelRatio || 1;
    this.visible = Math.min(full, whole ? 8000 : Math.max(560, innerHeight * 0.85));
    byId("extent").style.height = `${full - this.visible}px`;
    this.canvas.style.height = `${this.visible}px`;
    this.width = this.viewport.clientWidth;
    this.canvas.style.width = `${this.width}px`;
    [this.canvas.width, this.canvas.height] = [this.width * ratio, this.visible * ratio];
    this.pen.scale(ratio, ratio);
    this.draw();
  }

  x(time) { return this.left + ((time - this.from) * (this.width - this.left - 24)) / (this.to - this.from); }
  timeAt(x) { return this.from + ((x - this.left) * (this.to - this.from)) / (this.width - this.left - 24); }
  topOf(row) { return row.top + Gantt.AXIS - this.viewport.scrollTop; }
  rowAt(y) { return this.rows.find((row) => y >= this.topOf(row) && y < this.topOf(row) + row.height); }
  drawnAt(x, y, wanted = () => true) {
    const within = (slack) => this.drawn.findLast((own) => x >= own.x - slack && x <= own.x + own.width + slack && y >= own.top && y < own.top + own.height && wanted(own.bar));
    return within(0) ?? within(1);
  }

  fit() { this.look(this.first, this.last - this.first); }

  frame(from, span) {
    span = Math.min(this.last - this.first, Math.max(span, data.resolution * 4));
    this.from = Math.max(this.first, Math.min(from, this.last - span));
    this.to = this.from + span;
  }

  look(from, span) {
    this.frame(from, span);
    this.draw();
  }

  // Shows these times, with a margin.
  cover(times) {
    const from = Math.min(...times), span = Math.max(...times) - from;
    this.viewport.scrollTop = 0;
    this.look(from - span * 0.04, span * 1.08);
  }

  zoom(factor, centre = (this.from + this.to) / 2) { this.look(centre - (centre - this.from) / factor, (this.to - this.from) / factor); }

  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY / 300), this.timeAt(event.offsetX));
  }

  draw() {
    const { pen, width, visible } = this, scroll = this.viewport.scrollTop - Gantt.AXIS;
    const ticks = timeTicks(this.from, this.to, (width - this.left) / (data.clock ? 90 : 70));
    const rows = this.rows.filter((row) => row.top + row.height > scroll && row.top < scroll + visible);
    this.box(0, 0, width, visible, "#fff");
    this.drawn = [];
    pen.textBaseline = "middle";
    for (const [time] of ticks) this.box(this.x(time), 0, 1, visible, RULE);
    for (const row of rows) this.drawRow(row, row.top - scroll);
    const job = this.jobs.get(this.order), marks = [[data.now, "now", ACCENT], [job?.due, "due", job?.late ? ALERT : MUTED]];
    const lines = marks.filter(([time]) => typeof time === "number" && time >= this.from && time <= this.to);
    for (const [time, , colour] of lines) this.box(this.x(time) - 1, 0, 2, visible, colour);
    this.overlay();
    this.box(0, 0, this.left - 1, visible, "#fff");
    for (const row of rows) {
      this.box(0, row.top - scroll + row.height - 1, width, 1, RULE);
      this.write(row.name, 0, row.top - scroll + row.height / 2, INK, "left", 12, this.left - 8);
    }
    this.box(0, 0, width, Gantt.AXIS - 2, "#fff");
    for (const [time, text] of ticks) this.write(text, this.x(time), 7, MUTED, "center", 11);
    for (const [time, text, colour] of lines) {
      this.box(this.x(time) - 15, 13, 30, 12, colour);
      this.write(text, this.x(time), 19, "#fff", "center", 10);
    }
  }

  drawCurve({ amounts, limits, most }, top) {
    const { pen } = this, y = (amount) => top + Gantt.CURVE - 5 - ((Gantt.CURVE - 20) * amount) / (most || 1);
    const x = (time) => this.x(Math.min(Math.max(time, this.from), this.to));
    const trace = (points) => stairs([...points, [Infinity, points.at(-1)[1]]]).forEach(([time, amount]) => pen.lineTo(x(time), y(amount)));
    pen.beginPath();
    trace([[0, 0], ...amounts.filter(([time]) => time <= this.to)]);
    pen.lineTo(x(this.to), y(0));
    pen.fillStyle = "#cfe0f3";
    pen.fill();
    this.outline(ACCENT, 1);
    pen.beginPath();
    if (limits.length) trace(limits.filter(([time]) => time <= this.to));
    this.outline(ALERT, 1, [5, 3]);
    this.write(figure(most), this.left + 3, y(most) - 7, MUTED, "left", 10);
  }

  drawRow(row, top) {
    if (row.curve) return this.drawCurve(row.curve, top);
    for (const kind of this.view === "resource" ? ["closed", "down"] : []) {
      for (const [from, to] of this[kind].get(row.name) ?? []) {
        if (from < this.to) this.box(this.x(from), top, this.x(Math.min(to, this.to)) - this.x(from), row.height, KINDS[kind][1]);
      }
    }
    for (const bar of row.bars) {
      if (cut(bar.end, 0)[1] < this.from || cut(bar.start, 0)[0] > this.to) continue;
      if (bar.kind === "old") this.drawGhost(bar, top + row.height - Gantt.GHOST - 2);
      else this.drawBar(bar, top + 3 + bar.lane * this.lane);
    }
    this.pen.globalAlpha = 1;
    const job = this.view === "route" ? this.jobs.get(row.name) : null;
    if (job?.due !== undefined) this.box(this.x(job.due) - 1, top + 1, 2, row.height - 3, job.late ? ALERT : MUTED);
    if (job?.deadline !== undefined) this.box(this.x(job.deadline) - 1, top + 1, 3, row.height - 3, INK);
  }

  drawGhost(bar, top) {
    const x = this.x(core(bar.start)), width = Math.max(2, this.x(core(bar.end)) - x - 1);
    this.pen.globalAlpha = bar.faint ? 0.1 : 0.75;
    this.box(x, top, width, Gantt.GHOST - 3, colourOf.get(bar.job));
    this.drawn.push({ bar, x, top, width, height: Gantt.GHOST });
  }

  // The colour of a bar's frame, if it has one.
  emphasis(bar) {
    if (bar.critical) return ALERT;
    if (bar.kind !== "work") return null;
    if (this.turnedLate.has(bar.job) || this.turnedLate.has(bar.step)) return ALERT;
    return this.moves.has(bar.step) || bar.job === this.order ? INK : null;
  }

  drawBar(bar, top) {
    const { pen } = this, main = bar.kind === "work" || bar.kind === "loaded", colour = KINDS[bar.kind]?.[1] ?? colourOf.get(bar.job);
    const x = this.x(core(bar.start)), width = Math.max(main ? 2 : 0, this.x(core(bar.end)) - x), height = data.levels ? 20 : 24;
    const held = bar.kind === "hold", inset = Gantt.INSETS[bar.kind] ?? 0, emphasis = this.emphasis(bar);
    pen.globalAlpha = bar.faint ? 0.3 : 1;
    if (bar.kind === "purchase") return this.drawPurchase(bar, x, top);
    if (bar.kind === "load") {
      pen.beginPath();
      pen.roundRect(x, top - bar.lane * this.lane - 1, width - 1, (bar.lane + 1) * this.lane, 3);
      return this.outline(INK, 1.5);
    }
    if (data.levels && main) this.drawShapes(bar, top + height + 2, colour);
    pen.beginPath();
    pen.roundRect(x, top + inset, width - (width > 3), height - 2 * inset, bar.kind === "loaded" ? 10 : main ? 3 : 0);
    pen.fillStyle = held ? colour + "59" : colour;
    pen.fill();
    if (held || bar.kind === "unattended") this.outline(MUTED, 1, [3, 2]);
    if (emphasis) this.outline(emphasis, emphasis === ALERT ? 2 : 1);
    if (bar.kind === "work" && this.operations.get(bar.step)?.actual) this.box(x, top, Math.min(width, this.x(data.now) - x), height, this.hatch);
    this.drawn.push({ bar, x, top, width, height: this.lane });
    if (!(main || held) || width < 14) return;
    // The label goes on the longest stretch of work that is in view.
    const pauses = (bar.kind === "work" && this.operations.get(bar.step)?.pauses) || [];
    const edges = [x, ...pauses.flat().map((time) => this.x(time)), x + width].map((edge) => Math.min(Math.max(edge, this.left), this.width));
    const [from, room] = edges.flatMap((edge, at) => (at % 2 ? [] : [[edge, edges[at + 1] - edge]])).sort((a, b) => b[1] - a[1])[0];
    const short = this.view !== "route" ? bar.job : held ? bar.step : bar.step.slice(bar.job.length + 1);
    pen.font = "11px system-ui, sans-serif";
    const text = [this.view === "route" ? short || bar.step : bar.step, short, short.match(/\d*$/)[0]].find((own) => pen.measureText(own).width < room - 2);
    if (text) this.write(text, from + room / 2, top + height / 2 + 1, INK, "center", 11);
  }

  drawPurchase(bar, x, top) {
    this.pen.fillStyle = KINDS.purchase[1];
    this.pen.fill(new Path2D(`M${x} ${top + 4}l8 8l-8 8l-8 -8z`));
    this.drawn.push({ bar, x: x - 8, top, width: 16, height: this.lane });
  }

  // A start is filled and an end is outlined, with the level rising upwards. The dark strokes are the chosen cuts.
  drawShapes(bar, top, colour) {
    const { pen } = this, y = (level) => top + 18 * (1 - data.levels[level]);
    for (const time of [bar.start, bar.end]) {
      pen.beginPath();
      time.forEach(([low], level) => pen.lineTo(this.x(low), y(level)));
      time.map(([, high], level) => [high, level]).reverse().forEach(([high, level]) => pen.lineTo(this.x(high), y(level)));
      pen.closePath();
      pen.fillStyle = colour + "99";
      if (time === bar.start) pen.fill();
      this.outline(colour, time === bar.start ? 1 : 2);
      const [low, high] = time[this.level];
      this.box(this.x(low) - 1, y(this.level) - 1, this.x(high) - this.x(low) + 2, 2, INK + "aa");
    }
  }

  outline(colour, width, dashes = []) {
    this.pen.setLineDash(dashes);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.stroke();
  }

  box(x, y, width, height, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  write(text, x, y, colour, align, size, most) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, font: `${size}px system-ui, sans-serif` });
    this.pen.fillText(text, x, y, most);
  }

  point(event) {
    const { offsetX: x, offsetY: y } = event;
    if (this.held) return;
    if (event.buttons) this.look(this.from - (this.timeAt(event.movementX) - this.timeAt(0)), this.to - this.from);
    const found = this.drawnAt(x, y), curve = this.rowAt(y)?.curve;
    if (!(found || curve) || x < this.left || y < Gantt.AXIS) byId("tip").hidden = true;
    else this.tell(event, curve ? this.amounts(curve, this.timeAt(x)) : this.details(found.bar));
  }

  tell(event, lines) {
    const tip = Object.assign(byId("tip"), { hidden: false, textContent: lines.filter(Boolean).join("\n") });
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
  }

  amounts({ name, kind, amounts, limits }, time) {
    const [[since, amount], limit] = [amounts, limits].map((points) => points.findLast(([from]) => from <= time) ?? points[0]);
    return [name, `${kind} ${figure(amount)} since ${timeText(since)}`, limit && `capacity ${figure(limit[1])}`];
  }

  details(bar) {
    if (bar.kind === "purchase") return [bar.step, `for ${bar.job}`];
    const step = bar.kind === "work" ? this.operations.get(bar.step) : null, job = this.jobs.get(bar.job);
    const carried = this.transports.get(bar.step), ride = bar.kind === "loaded" ? carried : bar.kind === "empty" ? carried?.empty : null;
    const shown = (time) => [...new Set(cut(time, this.level))].map(timeText).join(" to ");
    const setup = ["setup", "setup_pause", "unattended"].includes(bar.kind) ? this.operations.get(bar.step) : null;
    // An attended setup may be drawn in pieces.
    const { start, end } = bar.kind === "setup" && setup?.setup_start !== undefined ? { start: setup.setup_start, end: setup.start } : bar;
    const kind = KINDS[bar.kind]?.[0] ?? { hold: "held", old: "in the old plan" }[bar.kind] ?? "carried";
    const listed = (amounts) => Object.entries(amounts ?? {}).map(([name, amount]) => `${name} ${amount}`).join(", ");
    const uses = listed(step?.uses ?? setup?.setup_uses), gives = listed(step?.gives);
    const load = step?.load && this.schedule.loads.find(({ operations }) => operations.includes(step.id));
    return [
      bar.kind === "work" ? bar.step : `${kind}: ${bar.step}`,
      step?.actual && (step.actual === "ended" ? "has happened" : "under way"),
      data.levels && `at level ${data.levels[this.level]}`,
      `${step?.actual ? "started" : "starts"} ${shown(start)}`,
      `${step?.actual === "ended" ? "ended" : "ends"} ${shown(end)}`,
      data.clock && step?.takes && `works for ${spoken(step.takes)}`,
      (step || bar.kind === "old") && this.moves.get(bar.step),
      ride && `${carried.vehicle}, from ${ride.from} to ${ride.to}`,
      step?.on && `on ${step.on}${step.at ? ` at ${step.at}` : ""}`,
      uses && `uses ${uses}`,
      gives && `gives ${gives}`,
      load && `in ${this.loads.get(load.operations[0])}`,
      step?.quantity !== undefined && `quantity ${figure(step.quantity)}`,
      step?.family && `family ${step.family}`,
      ...carriedTexts(job),
      job?.feeds?.length && `feeds ${someOf(job.feeds)}, and is needed by ${timeText(core(job.needed_by))}`,
      job?.due !== undefined && `${job.name} is due ${dueText(job.due)}${job.late ? `, and ${spoken(job.late)} late` : ""}`,
      this.schedule.critical?.includes(`${bar.kind} ${bar.step}`) && "on the critical path",
    ];
  }
}
