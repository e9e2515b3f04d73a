// How the chart's rows and bars look. It draws with `pen`, where `x` puts a time.
class Painter {
  static CURVE = 60;
  // The strip below a row's bars for where the old plan had its steps.
  static GHOST = 10;
  static INSETS = { setup: 7, service: 4, unattended: 7, empty: 7, blocked: 7, setup_pause: 11 };

  hatching() {
    const tile = make("canvas", { width: 6, height: 6 }), pen = tile.getContext("2d");
    pen.strokeStyle = INK + "70";
    pen.stroke(new Path2D("M-1 7L7 -1M-1 1L1 -1M5 7L7 5"));
    return this.pen.createPattern(tile, "repeat");
  }

  drawCurve({ amounts, limits, most }, top) {
    const { pen } = this, y = (amount) => top + Painter.CURVE - 5 - ((Painter.CURVE - 20) * amount) / (most || 1);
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
      if (bar.kind === "old") this.drawGhost(bar, top + row.height - Painter.GHOST - 2);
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
    this.box(x, top, width, Painter.GHOST - 3, colourOf.get(bar.job));
    this.drawn.push({ bar, x, top, width, height: Painter.GHOST });
  }

  // The colour of a bar's frame, if it has one.
  emphasis(bar) {
    if (bar.critical) return ALERT;
    if (bar.kind !== "work") return null;
    // In a comparison, a frame means that the step has moved, and nothing else.
    if (!data.comparison) return bar.job === this.order ? INK : null;
    return !this.moves.has(bar.step) ? null : this.turnedLate.has(bar.job) || this.turnedLate.has(bar.step) ? ALERT : INK;
  }

  drawBar(bar, top) {
    const { pen } = this, main = bar.kind === "work" || bar.kind === "loaded", colour = KINDS[bar.kind]?.[1] ?? colourOf.get(bar.job);
    const x = this.x(core(bar.start)), width = Math.max(main ? 2 : 0, this.x(core(bar.end)) - x), height = data.levels ? 20 : 24;
    const held = bar.kind === "hold", inset = Painter.INSETS[bar.kind] ?? 0, emphasis = this.emphasis(bar);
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
}
