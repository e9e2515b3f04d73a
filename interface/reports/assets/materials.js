// What to order, what is overdue, the overtime, each item's projected stock, and an order's tree of parts and purchases.
class Materials {
  static MOST_ROWS = 2000;

  show(schedule) {
    const steps = new Map(schedule.operations.map((step) => [step.id, step]));
    this.jobs = new Map((schedule.jobs ?? []).map((job) => [job.name, job]));
    // By job: the jobs and the purchases that feed it directly.
    this.feeders = new Map();
    const feed = (job, feeder) => this.feeders.get(job)?.push(feeder) ?? this.feeders.set(job, [feeder]);
    for (const [earlier, later] of schedule.precedences ?? []) if (this.jobs.has(earlier)) feed(later, { job: earlier, text: earlier });
    for (const peg of schedule.pegging ?? []) {
      const taker = steps.get(peg.to), what = `${figure(peg.amount)} ${peg.stock}`, maker = peg.time === undefined && steps.get(peg.from)?.gives && steps.get(peg.from).job;
      if (maker) feed(taker.job, { job: maker, text: `${what} from ${maker}` });
      else if (peg.from === "stock") feed(taker.job, { text: `${what} from stock` });
      else {
        const time = peg.time ?? core(taker.start), origin = peg.from === "delivery" ? ["from the delivery", ...Object.values(peg.carries ?? {}), "at"].join(" ") : "to order for";
        feed(taker.job, { stock: peg.stock, time, text: `${what} ${origin} ${timeText(time)}` });
      }
    }
    const levels = (stock) => stock.levels.map(({ level }) => level), lowest = (stock) => -greatest(levels(stock).map((level) => -level), -Infinity);
    const tables = [
      this.table("to-order", "To order", ["Item", "Amount", "Order by", "Needed"], schedule.to_order, (own) => [own.item, figure(own.amount), timeText(own.order_by), timeText(own.needed)]),
      this.table("overdue", "Overdue deliveries", ["Item", "Amount", "Delivery", "Was due", "Expected", "Needed for"], schedule.overdue, (own) =>
        [own.item, figure(own.amount), Object.values(own.carries ?? {}).join(", "), timeText(own.due), timeText(own.expected), someOf(own.orders)]),
      this.table("short", "Short", ["Job", "Quantity", "Short", "Feeds"], schedule.short, (own) => [own.job, figure(own.quantity), figure(own.short), someOf(own.feeds)]),
      this.table("overtime", "Overtime", ["Who", "Day", "Time", "From", "Until"], schedule.overtime, (own) =>
        [own.resource, own.day ?? "", spoken(own.time), timeText(own.start), timeText(own.end)]),
      this.table("projected", "Projected stock", ["Item", "On hand", "Lowest", "From", "At the end"], schedule.stocks, (own) =>
        [own.name, figure(own.amount), figure(lowest(own)), timeText(own.levels.find(({ level }) => level === lowest(own)).time), figure(levels(own).at(-1))]),
    ].flat();
    byId("materials").replaceChildren(...tables);
    byId("materials").hidden = !tables.length;
  }

  table(id, title, header, entries, cells) {
    const row = (tag, texts) => make("tr", {}, ...texts.map((text) => make(tag, {}, text))), more = (entries?.length ?? 0) - Materials.MOST_ROWS;
    if (!entries?.length) return [];
    const rows = entries.slice(0, Materials.MOST_ROWS).map((own) => row("td", cells(own)));
    return [make("h2", {}, title), make("div", { id }, make("table", {}, row("th", header), ...rows), more > 0 ? `The workbook has ${figure(more)} more.` : "")];
  }

  // The jobs that lead to the order, and a row of the chart for each item that is bought for them.
  treeOf(order) {
    const jobs = new Set([order]), bought = new Map();
    for (const job of jobs) {
      for (const { job: feeder, stock, time, text } of this.feeders.get(job) ?? []) {
        if (feeder) jobs.add(feeder);
        else if (stock) bought.set(stock, [...(bought.get(stock) ?? []), ["purchase", text, job, time, time, 0]]);
      }
    }
    return { jobs, purchases: [...bought].map(([name, bars]) => ({ name, bars })) };
  }

  // A part that feeds several others is opened once.
  outline(order) {
    const seen = new Set([order]), branch = (job, level) => make("ul", {}, ...(this.feeders.get(job) ?? []).filter((own) => own.job !== job).map(({ job: feeder, text }) => {
      const opens = feeder && level < 12 && !seen.has(feeder) && seen.add(feeder);
      return make("li", {}, text + (feeder ? `, which ends ${timeText(core(this.jobs.get(feeder).end))}` : ""), opens ? branch(feeder, level + 1) : "");
    }));
    return this.feeders.has(order) ? [make("h2", {}, "Parts and purchases"), make("div", { id: "tree" }, branch(order, 0))] : [];
  }
}
