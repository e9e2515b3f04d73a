// A list for each resource and vehicle, by day. On paper each has pages of its own.
class Dispatch {
  // The screen shows no more rows than this. Paper gets them all.
  static MOST_ROWS = 400;

  constructor() {
    for (const id of ["dispatch-for", "dispatch-day"]) byId(id).addEventListener("change", () => this.list());
    byId("dispatch-print").addEventListener("click", () => {
      document.body.dataset.print = "dispatch";
      print();
    });
    addEventListener("beforeprint", () => this.list(Infinity));
    addEventListener("afterprint", () => {
      delete document.body.dataset.print;
      this.list();
    });
  }

  show(schedule) {
    const fields = ["day", "start", "end", "job", "task", "takes", "setup", "others", "note", "item", "quantity", "setupStart", "from", "to"];
    const entry = (values) => Object.fromEntries(fields.map((name, at) => [name, values[at]]));
    this.lists = schedule.dispatch.map(([name, entries]) => [name, entries.map(entry)]);
    this.jobs = new Map((schedule.jobs ?? []).map((job) => [job.name, job]));
    this.titles = schedule.titles;
    const days = [...new Set(this.lists.flatMap(([, entries]) => entries.map(({ day }) => day)))].filter(Boolean).sort();
    this.offer("dispatch-for", [["", "All resources"], ...this.lists.map(([name]) => [name, name])], "");
    this.offer("dispatch-day", [["", "All days"], ...days.map((day) => [day, this.dayText(day)])], days[0] ?? "");
    byId("dispatch-day").hidden = !days.length;
    byId("dispatch").hidden = !this.lists.length;
    this.list();
  }

  // What was chosen stays chosen, if it is still there.
  offer(id, options, usual) {
    const select = byId(id), chosen = select.length ? select.value : usual;
    select.replaceChildren(...options.map(([value, text]) => make("option", { value }, text)));
    select.value = options.some(([value]) => value === chosen) ? chosen : usual;
  }

  dayText(day) { return dateFormat(FULL_DAY).format(Date.parse(day)); }

  list(room = Dispatch.MOST_ROWS) {
    const [who, day] = [byId("dispatch-for").value, byId("dispatch-day").value], sheets = [];
    let unshown = 0;
    for (const [name, all] of this.lists.filter(([name]) => !who || name === who)) {
      const entries = all.filter((entry) => !day || entry.day === day), shown = entries.slice(0, Math.max(0, room));
      if (shown.length) sheets.push(this.sheet(name, shown));
      unshown += entries.length - shown.length;
      room -= shown.length;
    }
    const note = unshown ? `${figure(unshown)} more rows: narrow the choice, or print them all.` : sheets.length ? "" : "Nothing to do on that day.";
    byId("dispatch-lists").replaceChildren(...sheets, ...(note ? [make("p", { class: "note" }, note)] : []));
  }

  sheet(name, entries) {
    const job = (entry) => this.jobs.get(entry.job) ?? {};
    const at = (time, day) => (day && isoDay(time) === day ? dateText(time, HOUR) : timeText(time));
    const columns = [
      ["Setup from", (entry) => (entry.setupStart === null ? "" : at(entry.setupStart, entry.day))],
      ["Start", (entry) => at(entry.start, entry.day)],
      ["End", (entry) => at(entry.end, entry.day)],
      ["Step", (entry) => entry.task],
      ["From", (entry) => entry.from],
      ["To", (entry) => entry.to],
      ["Item", (entry) => entry.item],
      ["Quantity", (entry) => (entry.quantity === null ? "" : figure(entry.quantity))],
      ["Setup first", (entry) => (entry.setup ? spoken(entry.setup) : "")],
      ["Takes", (entry) => spoken(entry.takes)],
      ["With", (entry) => entry.others],
      ["Due", (entry) => (job(entry).due === undefined ? "" : dueDay(job(entry).due) + (job(entry).late ? " (late)" : ""))],
      ...this.titles.map((title) => [title, (entry) => carriedText(job(entry), title)]),
      ["Note", (entry) => entry.note],
    ].filter(([, text]) => entries.some(text));
    const wide = (text) => make("tr", { class: "heading" }, make("th", { colspan: columns.length + 1 }, text));
    const origin = make("th", { colspan: columns.length + 1 }, data.title + (data.created ? `, planned ${data.created.slice(0, 16)}. ` : ". "), make("b", {}, data.outdated ? "This plan is out of date." : ""));
    const table = make("table", { class: "sheet" }, make("thead", {}, wide(name), make("tr", { class: "origin" }, origin), make("tr", {}, ...columns.map(([title]) => make("th", {}, title)), make("th", { class: "done" }, "Done"))));
    entries.forEach((entry, place) => {
      // A day and its first row are a group that no page divides, since Firefox ignores `break-after: avoid`.
      if (entry.day && entry.day !== entries[place - 1]?.day) table.append(make("tbody", { class: "opening" }, wide(this.dayText(entry.day))));
      else if (table.lastChild.matches("thead, .opening")) table.append(make("tbody", {}));
      table.lastChild.append(make("tr", {}, ...columns.map(([, text]) => make("td", {}, text(entry))), make("td", { class: "done" }, make("i"))));
    });
    return table;
  }
}
