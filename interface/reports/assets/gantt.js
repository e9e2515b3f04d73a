// The chart is a canvas as large as its viewport, and draws only what is in view, so its size does not slow it down.
class Gantt extends Painter {
  static AXIS = 26;
  // What is drawn over the other bars of its row.
  static LAYERS = { pause: 1, setup_pause: 1, load: 2 };

  constructor() {
    super();
    this.canvas = byId("gantt");
    this.viewport = byId("viewport");
    this.pen = this.canvas.getContext("2d");
    this.hatch = this.hatching();
    // A page that edits the plan draws its own marks over the bars, and holds the chart still while it has the pointer.
    this.overlay = () => {};
    this.held = false;
    this.viewport.addEventListener("scroll", () => this.draw());
    this.canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.canvas.addEventListener("dblclick", () => this.fit());
    new ResizeObserver(() => this.rows && this.resize()).observe(byId("plan"));
  }

  // With an `order`, only the rows of its `tree` of parts and purchases are shown, and all else on them is faint. A zoom is kept unless it is to `refit`.
  show(schedule, { view, search, critical, level, order, tree }, refit) {
    const chain = new Set(critical ? schedule.critical : []), change = data.comparison;
    refit ||= this.from === undefined || (this.from <= this.first && this.to >= this.last);
    Object.assign(this, { schedule, view, level, chain, order, tree, rows: [], height: 0, closed: new Map(data.closed), down: new Map(data.down), lane: data.levels ? 44 : 26 });
    this.moves = new Map(change && [...change.moved, ...change.added.map((name) => [name, "new in this plan"])]);
    this.turnedLate = new Set(change?.newly_late);
    this.jobs = new Map((schedule.jobs ?? []).map((job) => [job.name, job]));
    this.operations = new Map(schedule.operations.map((operation) => [operation.id, operation]));
    this.transports = new Map(schedule.transports.map((transport) => [transport.before, transport]));
    for (const { name, bars: packed } of [...(tree?.purchases ?? []), ...schedule[view]]) {
      const whole = search.matches(name);
      const bars = packed.map(([kind, step, job, start, end, lane]) => ({ kind, step, job, start, end, lane, row: name }));
      for (const bar of bars) {
        bar.critical = chain.has(`${bar.kind} ${bar.step}`);
        bar.faint = !(whole || search.finds(bar)) || (critical && !bar.critical) || (tree && !tree.jobs.has(bar.job));
      }
      if (!whole && !bars.some((bar) => search.finds(bar))) continue;
      if (tree && !bars.some((bar) => tree.jobs.has(bar.job))) continue;
      const height = (greatest(bars.map((bar) => bar.lane)) + 1) * this.lane + 6 + (bars.some((bar) => bar.kind === "old") ? Painter.GHOST : 0);
      this.rows.push({ name, bars: bars.sort((a, b) => (Gantt.LAYERS[a.kind] ?? 0) - (Gantt.LAYERS[b.kind] ?? 0)), top: this.height, height });
      this.height += height;
    }
    for (const curve of schedule.curves.filter(({ name }) => view === "resource" && order === null && search.matches(name))) {
      this.rows.push({ name: curve.name, bars: [], curve, top: this.height, height: Painter.CURVE });
      this.height += Painter.CURVE;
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

  resize() {
    const full = this.height + Gantt.AXIS, ratio = devicePixelRatio || 1;
    this.visible = Math.min(full, Math.max(560, innerHeight * 0.85));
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

  draw(top = this.viewport.scrollTop) {
    const { pen, width, visible } = this, scroll = top - Gantt.AXIS;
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
    // Ticks that give only the hour need their day.
    if (beginning !== null && ticks.some(([time]) => !atMidnight(time))) this.write(dateText(this.from, DAY), this.left, 19, INK, "left", 11);
    for (const [time, text, colour] of lines) {
      this.box(this.x(time) - 15, 13, 30, 12, colour);
      this.write(text, this.x(time), 19, "#fff", "center", 10);
    }
  }
}
