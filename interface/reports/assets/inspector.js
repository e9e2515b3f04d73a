// Reads the chart out to a pointer, a finger and the keys, and lets them move it.
class Inspector {
  // A key pans by this share of what is in view, and a press that strays so many pixels is no tap.
  static STRIDE = 0.2;
  static SLACK = 8;

  constructor(chart) {
    Object.assign(this, { chart, read: null, pressed: null });
    const { canvas } = chart, hide = () => (byId("tip").hidden = true);
    on(canvas, "pointerdown", ({ clientX }) => (this.pressed = { at: clientX, last: clientX }));
    on(canvas, "pointermove", (event) => this.point(event));
    on(canvas, "pointerup", (event) => event.pointerType !== "mouse" && Math.abs(event.clientX - this.pressed?.at) < Inspector.SLACK && this.inspect(event));
    on(canvas, "pointerleave", ({ pointerType }) => pointerType === "mouse" && hide());
    on(canvas, "blur", hide);
    on(canvas, "keydown", (event) => this.key(event));
    addEventListener("pointerdown", ({ target }) => target !== canvas && hide());
  }

  point(event) {
    const { chart, pressed } = this;
    if (chart.held) return;
    if (event.buttons && pressed) {
      chart.look(chart.from - (chart.timeAt(event.clientX - pressed.last) - chart.timeAt(0)), chart.to - chart.from);
      pressed.last = event.clientX;
    }
    this.inspect(event);
  }

  inspect(event) {
    const { chart } = this, { offsetX: x, offsetY: y } = event, found = chart.drawnAt(x, y), curve = chart.rowAt(y)?.curve;
    if (!(found || curve) || x < chart.left || y < Gantt.AXIS) byId("tip").hidden = true;
    else this.tell(event, curve ? this.amounts(curve, chart.timeAt(x)) : this.details(found.bar));
  }

  key(event) {
    const { chart } = this, span = chart.to - chart.from, side = { ArrowLeft: -1, ArrowRight: 1 }[event.key], down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    const zoom = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(side || down || zoom || ["Home", "Enter", "Escape"].includes(event.key))) return;
    event.preventDefault();
    byId("tip").hidden = true;
    if (side && !event.shiftKey) chart.look(chart.from + side * Inspector.STRIDE * span, span);
    else if (zoom) chart.zoom(zoom);
    else if (event.key === "Home") chart.fit();
    else if (event.key !== "Escape") this.step(down ?? 0, side ?? 0);
  }

  // Goes to another row or to another bar of its row, brings that into view, and reads it.
  step(down, side) {
    const { chart } = this, work = (row) => row.bars.filter(({ kind }) => ["work", "loaded", "hold"].includes(kind)).sort((a, b) => core(a.start) - core(b.start));
    const rows = chart.rows.filter((row) => work(row).length), place = rows.findIndex(({ bars }) => bars.includes(this.read));
    const row = rows[place < 0 ? 0 : place + down] ?? rows[place], time = place < 0 ? chart.from : core(this.read.start);
    if (!row) return;
    const bars = work(row), bar = (row === rows[place] ? bars[bars.indexOf(this.read) + side] ?? this.read : bars.find(({ end }) => core(end) > time)) ?? bars.at(-1);
    this.read = bar;
    if (chart.topOf(row) < Gantt.AXIS || chart.topOf(row) + row.height > chart.visible) chart.viewport.scrollTop = row.top;
    if (core(bar.start) > chart.to || core(bar.end) < chart.from) chart.frame(core(bar.start) - Inspector.STRIDE * (chart.to - chart.from), chart.to - chart.from);
    chart.draw();
    const box = chart.canvas.getBoundingClientRect();
    this.tell({ clientX: box.x + Math.max(chart.left, chart.x(core(bar.start))), clientY: box.y + chart.topOf(row) + 14 }, this.details(bar));
  }

  tell({ clientX, clientY }, lines) {
    const tip = Object.assign(byId("tip"), { hidden: false, textContent: lines.filter(Boolean).join("\n") });
    tip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${Math.max(0, Math.min(clientY + 14, innerHeight - tip.offsetHeight - 8))}px`;
  }

  amounts({ name, kind, amounts, limits }, time) {
    const [[since, amount], limit] = [amounts, limits].map((points) => points.findLast(([from]) => from <= time) ?? points[0]);
    return [name, `${kind} ${figure(amount)} since ${timeText(since)}`, limit && `capacity ${figure(limit[1])}`];
  }

  details(bar) {
    if (bar.kind === "purchase") return [bar.step, `for ${bar.job}`];
    const step = bar.kind === "work" ? this.chart.operations.get(bar.step) : null, job = this.chart.jobs.get(bar.job);
    const carried = this.chart.transports.get(bar.step), ride = bar.kind === "loaded" ? carried : bar.kind === "empty" ? carried?.empty : null;
    const shown = (time) => [...new Set(cut(time, this.chart.level))].map(timeText).join(" to ");
    const setup = ["setup", "setup_pause", "unattended"].includes(bar.kind) ? this.chart.operations.get(bar.step) : null;
    // An attended setup may be drawn in pieces.
    const { start, end } = bar.kind === "setup" && setup?.setup_start !== undefined ? { start: setup.setup_start, end: setup.start } : bar;
    const kind = KINDS[bar.kind]?.[0] ?? { hold: "held", old: "in the old plan" }[bar.kind] ?? "carried";
    const listed = (amounts) => Object.entries(amounts ?? {}).map(([name, amount]) => `${name} ${amount}`).join(", ");
    const uses = listed(step?.uses ?? setup?.setup_uses), gives = listed(step?.gives);
    const load = step?.load && this.chart.schedule.loads.find(({ operations }) => operations.includes(step.id));
    return [
      bar.kind === "work" ? bar.step : `${kind}: ${bar.step}`,
      step?.actual && (step.actual === "ended" ? "has happened" : "under way"),
      data.levels && `at level ${data.levels[this.chart.level]}`,
      `${step?.actual ? "started" : "starts"} ${shown(start)}`,
      `${step?.actual === "ended" ? "ended" : "ends"} ${shown(end)}`,
      data.clock && step?.takes && `works for ${spoken(step.takes)}`,
      (step || bar.kind === "old") && this.chart.moves.get(bar.step),
      ride && `${carried.vehicle}, from ${ride.from} to ${ride.to}`,
      step?.on && `on ${step.on}${step.at ? ` at ${step.at}` : ""}`,
      uses && `uses ${uses}`,
      gives && `gives ${gives}`,
      load && `in ${this.chart.loads.get(load.operations[0])}`,
      step?.quantity !== undefined && `quantity ${figure(step.quantity)}`,
      step?.family && `family ${step.family}`,
      ...carriedTexts(job),
      job?.feeds?.length && `feeds ${someOf(job.feeds)}, and is needed by ${timeText(core(job.needed_by))}`,
      job?.due !== undefined && `${job.name} is due ${dueText(job.due)}${job.late ? `, and ${spoken(job.late)} late` : ""}`,
      this.chart.schedule.critical?.includes(`${bar.kind} ${bar.step}`) && "on the critical path",
    ];
  }
}
