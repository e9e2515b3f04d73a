// The pointer on the chart: it drags a step, or sweeps out a downtime or extra hours. The edits are drawn over the chart.
class Dragging {
  // In pixels: how far a press may stray and still be a click, and how near an edge has to be to attract.
  static SLACK = 4;
  static PULL = 5;
  static ROUND_SECONDS = [1, 60, 300, 900, 1800, 3600];

  constructor(chart, { pin, markHours }) {
    Object.assign(this, { chart, pin, markHours, edits: [], isCurrent: true, pinned: new Set(), machines: new Map(), marks: null, drag: null });
    chart.overlay = () => this.draw();
    chart.canvas.addEventListener("pointerdown", (event) => this.press(event));
    chart.canvas.addEventListener("pointermove", (event) => this.move(event));
    chart.canvas.addEventListener("pointerup", () => this.drop());
    chart.canvas.addEventListener("pointercancel", () => this.cancel());
    addEventListener("keydown", ({ key }) => key === "Escape" && this.cancel());
  }

  // The bar of the step under the pointer, even where a pause is drawn over it.
  stepAt({ offsetX: x, offsetY: y }) {
    return x < this.chart.left || y < Gantt.AXIS ? undefined : this.chart.drawnAt(x, y, (bar) => bar.kind === "work")?.bar;
  }

  press(event) {
    const { chart } = this, row = chart.rowAt(event.offsetY), bar = !this.marks && this.stepAt(event);
    const sweeps = this.marks && chart.view === "resource" && chart.closed.has(row?.name) && event.offsetX >= chart.left;
    if (event.button || !(bar || sweeps)) return;
    this.drag = { bar, row, x: event.offsetX, y: event.offsetY, grasped: chart.timeAt(event.offsetX), moved: false };
    chart.held = true;
    chart.canvas.setPointerCapture(event.pointerId);
  }

  move(event) {
    const { chart, drag } = this, { offsetX: x, offsetY: y } = event;
    chart.canvas.style.cursor = this.marks ? "crosshair" : drag || this.stepAt(event) ? "move" : "";
    if (!drag || !(drag.moved ||= Math.hypot(x - drag.x, y - drag.y) > Dragging.SLACK)) return;
    if (drag.bar) this.carry(drag, x, y);
    else [drag.start, drag.end] = [drag.grasped, chart.timeAt(x)].map((time) => this.snapped(time, this.edges(drag.row))).sort((a, b) => a - b);
    const where = drag.bar ? drag.machine && `on ${drag.machine}` : `to ${timeText(drag.end)}`;
    inspector.tell(event, [drag.bar ? drag.bar.step : `${drag.row.name} ${this.marks === "down" ? "is down" : "also works"}`, `from ${timeText(drag.start)}`, where]);
    chart.draw();
  }

  carry(drag, x, y) {
    const { chart } = this, { bar } = drag, step = chart.operations.get(bar.step), row = chart.rowAt(y);
    // A step is also drawn on the rows of what it uses. There it moves only in time.
    const changesRow = chart.view === "resource" && bar.row === step.on;
    if (changesRow && row && !row.curve) drag.row = row;
    drag.machine = changesRow ? drag.row.name : step.on;
    drag.able = changesRow ? this.machines.get(bar.step) : null;
    const start = core(step.start), length = core(step.end) - start, edges = this.edges(drag.row, bar.step);
    const wanted = start + chart.timeAt(x) - drag.grasped;
    drag.start = Math.abs(x - drag.x) <= Dragging.SLACK ? start : this.snapped(wanted, [...edges, ...edges.map((edge) => edge - length)]);
    drag.end = drag.start + length;
    drag.changed = drag.start !== start || drag.machine !== step.on;
  }

  // The times that a planner is likely to mean: `now`, and where a closed window on the row begins or ends.
  // A step also meets other work there. A downtime meets only pinned work, since the rest gives way.
  edges(row, step) {
    const others = row.bars.filter((bar) => bar.kind === "work" && (step ? bar.step !== step : this.pinned.has(bar.step)));
    return [data.now ?? 0, ...(this.chart.closed.get(row.name) ?? []).flat(), ...others.flatMap((bar) => [core(bar.start), core(bar.end)])];
  }

  snapped(time, edges) {
    const pixel = this.chart.timeAt(1) - this.chart.timeAt(0), away = (edge) => Math.abs(edge - time);
    const [near] = edges.filter((edge) => away(edge) <= Dragging.PULL * pixel).sort((a, b) => away(a) - away(b));
    if (near !== undefined) return near;
    const unit = data.clock?.unit_seconds, origin = beginning === null ? 0 : (beginning / 1000 % 3600) / unit;
    const round = unit ? Dragging.ROUND_SECONDS.map((seconds) => seconds / unit).find((step) => step >= 2 * pixel) ?? 3600 / unit : 0;
    const rounded = round ? Math.round((time + origin) / round) * round - origin : time;
    return Math.round(rounded / data.resolution) * data.resolution;
  }

  drop() {
    const { drag } = this;
    if (drag?.moved && !drag.bar) this.markHours(drag.row.name, drag.start, drag.end);
    if (drag?.changed) this.pin(drag.bar.step, drag.start, drag.machine);
    this.cancel();
  }

  cancel() {
    if (!this.drag) return;
    this.drag = null;
    this.chart.held = false;
    byId("tip").hidden = true;
    this.chart.draw();
  }

  draw() {
    const { chart, drag } = this, { pen } = chart;
    const stretch = (row, { start, end }, colour, inset = 0) => {
      pen.beginPath();
      pen.rect(chart.x(start), chart.topOf(row) + inset, Math.max(2, chart.x(end) - chart.x(start)), row.height - 1 - 2 * inset);
      pen.fillStyle = colour;
      pen.fill();
    };
    for (const edit of this.edits.filter((own) => ["down", "available"].includes(own.kind) && chart.view === "resource")) {
      const row = chart.rows.find(({ name }) => name === edit.machine), [from, to] = [edit.start, edit.end].map((time) => chart.x(time));
      if (!row) continue;
      const [word, colour] = edit.kind === "down" ? ["down", ALERT] : ["extra", ACCENT];
      stretch(row, edit, colour + "38");
      chart.outline(colour, 1, [4, 2]);
      if (to - from > 36) chart.write(word, (from + to) / 2, chart.topOf(row) + 16, colour, "center", 11);
    }
    const pending = new Set(this.edits.map((edit) => edit.step));
    for (const { bar, x, top } of chart.drawn) {
      if (bar.kind === "work" && this.pinned.has(bar.step)) this.drawPin(x, top, pending.has(bar.step) ? ACCENT : INK);
    }
    // Until there is a plan that has a step at its pin, it is outlined there.
    for (const { step: name, machine, start } of this.isCurrent ? [] : this.edits.filter((own) => own.kind === "pin")) {
      const step = chart.operations.get(name), row = chart.rows.find((own) => own.name === (chart.view === "route" ? step?.job : machine));
      if (!step || !row || (core(step.start) === start && step.on === machine)) continue;
      stretch(row, { start, end: start + core(step.end) - core(step.start) }, "#ffffffcc", 2);
      chart.outline(ACCENT, 2, [4, 2]);
    }
    if (!drag?.moved) return;
    for (const row of drag.able ? chart.rows.filter(({ name }) => !drag.able.includes(name)) : []) chart.box(0, chart.topOf(row), chart.width, row.height, "#ffffffb8");
    stretch(drag.row, drag, drag.bar ? colourOf.get(drag.bar.job) + "dd" : ALERT + "38", drag.bar ? 2 : 0);
    chart.outline(drag.bar && (drag.able?.includes(drag.machine) ?? true) ? ACCENT : ALERT, 2);
  }

  drawPin(x, top, colour) {
    const { pen } = this.chart;
    this.chart.box(x - 1, top, 2, 24, colour);
    pen.beginPath();
    pen.arc(x, top + 2, 5, 0, 2 * Math.PI);
    pen.fill();
    this.chart.outline("#fff", 1.5);
  }
}
