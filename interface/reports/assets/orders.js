// The table of orders, and where the time of a late one went.
const SHARES = {
  work: ["work", "#6fa3d8"],
  transport: ["transport", "#7cc4b2"],
  setup: ["setups", KINDS.setup[1]],
  closed: ["closed hours", "#c9ced6"],
  breakdown: ["breakdowns", ALERT],
  waiting: ["waiting", "#e8913a"],
  other: ["other rules", "#a98bd0"],
  unrecorded: ["not recorded", "#e7d36a"],
};
const swatch = (colour, style = "") => make("i", { class: "swatch", style: `background: ${colour}; ${style}` });
const shareBar = ({ parts }) => make("span", { class: "shares" }, ...parts.map((part) =>
  make("i", { style: `flex: ${part.time / greatest(parts.map((own) => own.time)) * 1000}; background: ${SHARES[part.kind][1]}`, title: `${spoken(part.time)}: ${part.text}` })));

class Orders {
  // Rows come as they are scrolled to, so that thousands of orders open at once.
  static BATCH = 100;
  static ALPHABET = new Intl.Collator("en", { numeric: true });

  constructor(select) {
    Object.assign(this, { select, by: "late", falling: true });
    const box = byId("order-box");
    box.addEventListener("scroll", () => box.scrollTop + 2 * box.clientHeight > box.scrollHeight && this.extend());
    on(byId("order-rows"), "keydown", (event) => this.key(event));
    addEventListener("beforeprint", () => document.body.dataset.print || this.extend(Infinity));
  }

  show(schedule, search) {
    this.search = search;
    const jobs = (this.jobs = schedule.jobs ?? []), change = data.comparison, before = new Map(change?.ends);
    const delays = (this.delays = new Map(schedule.late_orders.map((order) => [order.name, order])));
    const turns = new Map([...(change?.newly_late ?? []).map((name) => [name, 2]), ...(change?.no_longer_late ?? []).map((name) => [name, 1])]);
    const shift = (job) => (before.has(job.name) ? core(job.end) - before.get(job.name) : undefined);
    const lost = (job) => delays.get(job.name)?.parts.filter((part) => part.kind === "waiting").sort((a, b) => b.time - a.time)[0];
    const dated = jobs.some((job) => job.due !== undefined);
    this.columns = [
      { key: "name", title: "Order", value: (job) => job.name },
      ...schedule.titles.map((title, at) => ({ key: `carried${at}`, title, value: (job) => carriedText(job, title) || undefined })),
      dated && { key: "due", title: "Due", value: (job) => job.due, text: dueDay },
      { key: "end", title: "End", value: (job) => core(job.end), text: timeText },
      dated && { key: "late", title: data.levels ? "Late (expected)" : "Late", value: (job) => job.late, text: (late) => (late ? spoken(late) : "on time"), falls: true },
      change && { key: "shift", title: "Ends now", value: shift, text: (by) => (by ? `${spoken(Math.abs(by))} ${by > 0 ? "later" : "sooner"}` : ""), falls: true },
      change && { key: "turn", title: "Change", value: (job) => turns.get(job.name) ?? (before.has(job.name) ? undefined : 0), text: (turn) => ["new", "no longer late", "newly late"][turn], falls: true },
      delays.size && { key: "spent", title: "Where the time went", value: (job) => delays.has(job.name) ? lost(job)?.time ?? 0 : undefined, text: (_, job) => shareBar(delays.get(job.name)), falls: true },
      jobs.some((job) => job.feeds?.length) && { key: "feeds", title: "Feeds", value: (job) => job.feeds?.[0], text: (_, job) => someOf(job.feeds, 3) },
      jobs.some(lost) && { key: "wait", title: "Longest wait", value: (job) => lost(job)?.for, text: (name, job) => `${name}, ${spoken(lost(job).time)}` },
    ].filter(Boolean);
    if (change && !this.sorted) this.by = "turn";
    const kinds = new Set(schedule.late_orders.flatMap((order) => order.parts.map((part) => part.kind)));
    byId("orders").hidden = !(dated || schedule.titles.length);
    byId("share-legend").replaceChildren(...Object.entries(SHARES).filter(([kind]) => kinds.has(kind)).map(([, [name, colour]]) => make("span", {}, swatch(colour), name)));
    this.list(this.count);
  }

  sort({ key, falls }) {
    Object.assign(this, { falling: key === this.by ? !this.falling : !!falls, by: key, sorted: true });
    byId("order-box").scrollTop = 0;
    this.list();
    byId("order-head").querySelector("[aria-sort] button").focus();
  }

  list(least = 0) {
    const value = this.columns.find(({ key }) => key === this.by)?.value ?? (() => 0);
    const compare = (a, b) => (a === undefined || b === undefined ? (a === undefined) - (b === undefined) : (this.falling ? -1 : 1) * (typeof a === "string" ? Orders.ALPHABET.compare(a, b) : a - b));
    this.listed = this.jobs.filter((job) => this.search.lists(job));
    const count = figure(this.listed.length), late = this.columns.some(({ key }) => key === "late") ? `${figure(this.listed.filter((job) => job.late).length)} of ${count} late` : count;
    byId("order-count").textContent = !this.listed.length ? "No order matches" : late + (this.listed.length < this.jobs.length ? `, among ${figure(this.jobs.length)} in all` : "");
    this.listed.sort((a, b) => compare(value(a), value(b)) || (b.late ?? 0) - (a.late ?? 0) || (a.due ?? 0) - (b.due ?? 0));
    byId("order-head").replaceChildren(...this.columns.map((column) => {
      const order = column.key === this.by ? { "aria-sort": this.falling ? "descending" : "ascending" } : {};
      return on(make("th", { class: column.key, "data-key": column.key, ...order }, make("button", {}, column.title)), "click", () => this.sort(column));
    }));
    const box = byId("order-box"), scrolled = box.scrollTop;
    byId("order-rows").replaceChildren();
    this.count = 0;
    this.extend(Math.max(least, Orders.BATCH));
    box.scrollTop = scrolled;
  }

  extend(more = Orders.BATCH) {
    for (const job of this.listed.slice(this.count, this.count + more)) {
      const cells = this.columns.map(({ key, value, text = String }) => make("td", { class: key }, value(job) === undefined ? "" : text(value(job), job)));
      const row = make("tr", { class: job.late ? "is-late" : "", tabindex: this.count ? -1 : 0, "aria-selected": job.name === this.chosen }, ...cells);
      row.order = job.name;
      byId("order-rows").append(on(row, "click", ({ detail }) => detail < 2 && this.choose(row)));
      this.count++;
    }
  }

  // The table is one tab stop.
  focus(row) {
    for (const other of byId("order-rows").querySelectorAll('[tabindex="0"]')) other.tabIndex = -1;
    row.tabIndex = 0;
    row.focus();
  }

  key(event) {
    const rows = byId("order-rows").children, row = event.target.closest("tr");
    const stride = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -this.count, End: this.listed.length }[event.key];
    if (!stride && !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    if (!stride) return this.choose(row);
    const place = Math.max(0, Math.min(this.listed.length - 1, row.sectionRowIndex + stride));
    this.extend(Math.max(0, place + 1 - this.count));
    this.focus(rows[place]);
  }

  // The row stays under the pointer, even if the chart above it changes its height.
  choose(row) {
    const { top } = row.getBoundingClientRect();
    this.focus(row);
    this.select(row.order);
    scrollBy(0, row.getBoundingClientRect().top - top);
  }

  explain(name) {
    const job = this.jobs.find((own) => own.name === name), delay = this.delays.get(name), panel = byId("why");
    this.chosen = name;
    for (const row of byId("order-rows").children) row.setAttribute("aria-selected", row.order === name);
    panel.hidden = !job;
    if (!job) return;
    const facts = [...carriedTexts(job), job.due !== undefined && `due ${dueText(job.due)}`, `ends ${timeText(core(job.end))}`];
    const heading = make("h2", {}, job.late ? `${name} is ${spoken(job.late)} late` : name);
    const close = on(make("button", { id: "all-orders" }, "Show all orders"), "click", () => this.select(null));
    panel.replaceChildren(make("div", { class: "controls" }, heading, make("span", { class: "note" }, facts.filter(Boolean).join(" · ")), close));
    if (!delay) return;
    const lines = (parts, level) => parts.flatMap((part) => [
      make("tr", {}, make("td", { style: `padding-left: ${6 + 22 * level}px` }, swatch(SHARES[part.kind][1]), spoken(part.time)), make("td", {}, (level ? `${part.of}: ` : "") + part.text)),
      ...(part.because ? lines(part.because.parts.map((own) => ({ ...own, of: part.because.name })), level + 1) : []),
    ]);
    if (delay.causes.length) panel.append(make("p", { id: "cause" }, `The main cause of its lateness: ${delay.causes[0].text}.`));
    panel.append(make("p", { class: "note" }, `The ${spoken(delay.end - delay.release)} from its release, ${timeText(delay.release)}, to its end:`), shareBar(delay));
    panel.append(make("table", {}, ...lines(delay.parts, 0)));
  }
}
