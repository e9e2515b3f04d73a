// The board: the report's page, kept up with the server, and the planner's tools.
class Board {
  // Milliseconds between two looks at the server.
  static PACE = 250;

  constructor() {
    Object.assign(this, { state: { version: "", drawing: "", edits: [], aside: [], saved: [], warnings: [] }, waiting: null, pressed: false, turn: Promise.resolve() });
    this.dragging = new Dragging(gantt, {
      pin: (step, start, machine) => this.ask("pin", { step, start, machine }),
      markHours: (machine, start, end) => this.markHours(machine, start, end),
    });
    // What is redrawn between a press and its release would lose the click, or slip from under a drag.
    addEventListener("pointerdown", ({ target }) => (this.pressed = target.matches("canvas, #orders *, #why *, summary")));
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => this.release()));
    on(gantt.canvas, "pointerdown", () => this.say(""));
    for (const action of ["solve", "afresh", "stop", "undo"]) on(byId(action), "click", () => this.ask(action));
    on(byId("save"), "click", () => this.ask("save", { statements: this.state.statements }));
    on(byId("download"), "click", () => this.download());
    for (const kind of ["down", "hours"]) on(byId(kind), "click", () => this.offerHours(this.dragging.marks === kind ? null : kind));
    on(byId("downtime"), "submit", (event) => {
      event.preventDefault();
      const time = ({ value }) => (beginning === null ? +value : timeOf(Date.parse(value + "Z")));
      this.markHours(byId("down-machine").value, time(byId("down-from")), time(byId("down-to")));
    });
    on(byId("message").lastChild, "click", () => this.say(""));
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.offerHours(null);
      if (event.key === "z" && (event.ctrlKey || event.metaKey) && !event.target.matches("input") && this.state.undo) this.ask("undo");
    });
    this.offerHours(null);
    this.follow();
  }

  // One request at a time, so that no answer overtakes another.
  inTurn(request) { return (this.turn = this.turn.then(request).catch((error) => this.lose(error))); }

  async follow() {
    await this.inTurn(() => this.refresh());
    setTimeout(() => this.follow(), Board.PACE);
  }

  async refresh() {
    const answer = await fetch(`board/state?${new URLSearchParams({ version: this.state.version, drawing: this.state.drawing })}`);
    if (!answer.ok) throw new Error(`the server answers ${answer.status}`);
    if (answer.status !== 204) this.show(await answer.json());
  }

  // Resolves to whether it was done.
  ask(action, body = {}) {
    return this.inTurn(async () => {
      const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
      const answer = await fetch(`board/${action}`, request).catch((error) => {
        this.say("Not done. There is no connection to the server, so try again once it is back.", true);
        throw error;
      });
      const { diagnostics } = answer.ok ? {} : await answer.json();
      this.say(answer.ok ? "" : `Not done. ${diagnostics.map(({ message }) => message).join("\n")}`, true);
      await this.refresh();
      return answer.ok;
    });
  }

  lose(error) {
    console.error(error);
    this.state.version = "";
    Object.assign(byId("activity"), { className: "lost", textContent: "No connection" });
  }

  say(text, isRefusal) {
    Object.assign(byId("message"), { hidden: !text, className: isRefusal ? "refusal" : "" }).firstChild.textContent = text;
  }

  show({ page, ...state }) {
    const lists = (own) => JSON.stringify([own.statements, own.aside, own.saved]), listChanged = lists(state) !== lists(this.state);
    if (state.news && state.news.id !== this.state.news?.id && this.state.file) this.say(state.news.text, state.news.bad);
    // A message is about the board as it was.
    else if (!state.news && (this.state.news || listChanged || state.errors !== this.state.errors || state.current > this.state.current)) this.say("");
    this.state = state;
    this.waiting = page ?? this.waiting;
    const activity = state.solving ? (state.current ? "Improving…" : "Solving…") : state.current ? "Ready" : "Out of date";
    Object.assign(byId("activity"), { className: state.solving ? "busy" : state.current ? "" : "lost", textContent: activity });
    byId("stop").disabled = !state.solving;
    byId("undo").disabled = !state.undo;
    for (const id of ["solve", "afresh", "save"]) byId(id).disabled = !!state.errors;
    for (const id of ["down", "hours"]) byId(id).disabled = !!state.errors || !state.planned;
    byId("save").disabled ||= !state.current || !state.edits.length;
    byId("files").hidden = !state.planned;
    byId("verdict").hidden = !state.planned;
    const [heading, faults] = byId("faults").children;
    byId("faults").hidden = !(state.errors || state.failure);
    heading.textContent = (state.errors ? "The model has errors." : "There is no new plan.") + (state.planned ? " The last plan is shown." : "");
    faults.textContent = state.errors || state.failure;
    byId("save").textContent = `Append to ${state.file}`;
    byId("edits").hidden = !state.edits.length && !state.aside.length;
    byId("saved").hidden = !state.saved.length;
    const item = (verb, { statement, reason }) => make("li", {}, on(make("button", {}, verb), "click", () => this.ask("remove", { statement })), make("code", {}, statement), reason ? `Kept aside. ${reason}` : "");
    if (listChanged) {
      byId("edit-list").replaceChildren(...[...state.edits, ...state.aside].map((edit) => item("Remove", edit)));
      byId("saved-list").replaceChildren(...state.saved.map((statement) => item("Release", { statement })));
    }
    this.draw();
  }

  release() {
    this.pressed = false;
    this.draw();
  }

  draw() {
    const page = this.waiting;
    if (this.pressed) return;
    this.waiting = null;
    Object.assign(this.dragging, { edits: this.state.edits, isCurrent: this.state.current });
    if (page) {
      Object.assign(this.dragging, { pinned: new Set(page.pinned), machines: new Map(page.machines) });
      present(page);
      this.sumUp(gantt.schedule);
    } else gantt.draw();
    if (this.state.planned && data.outdated === this.state.current) {
      data.outdated = !this.state.current;
      dispatch.list();
    }
    // The model has its warnings with or without a plan, and a replanning may add some.
    showWarnings([...new Set([...this.state.warnings, ...(this.state.current ? data.warnings : [])])]);
  }

  // The gist of the plan, in the bar that stays in view.
  sumUp({ objectives, jobs = [] }) {
    const [goal] = objectives, late = jobs.filter((job) => job.late).length, [moved, ...turns] = data.comparison?.summary ?? [];
    const parts = [
      goal && make("b", {}, `${goal.name.length > 40 ? "goal" : goal.name.replaceAll("_", " ")} ${measured(goal.name, goal.value)}`),
      late && `${late} late`,
      moved,
      ...turns.map((line, at) => make("span", { class: !at && data.comparison.newly_late.length ? "late" : "" }, line)),
    ];
    byId("outcome").replaceChildren(...parts.filter(Boolean).flatMap((part) => [" · ", part]).slice(1));
  }

  // `kind` is "down", "hours" or null.
  offerHours(kind) {
    byId("downtime").hidden = !(this.dragging.marks = kind);
    for (const id of ["down", "hours"]) byId(id).setAttribute("aria-pressed", id === kind);
    byId("hint").textContent = kind ? "Drag along a machine's row, or give the times." : "Drag a step to pin it, in time or on another of its machines.";
    if (!kind) return;
    [byId("down-verb").textContent, byId("down-mark").textContent] = kind === "down" ? ["is down", "Mark as down"] : ["also works", "Add these hours"];
    if (choice.view !== "resource") update({ view: "resource" });
    dispatch.offer("down-machine", data.closed.map(([name]) => [name, name]), data.closed[0]?.[0]);
    const from = data.now ?? 0, to = from + (data.clock ? 4 * 3600 / data.clock.unit_seconds : 1);
    for (const [id, time] of [["down-from", from], ["down-to", to]]) {
      Object.assign(byId(id), beginning === null ? { type: "number", step: "any", value: time } : { type: "datetime-local", value: dateOf(time).toJSON().slice(0, 16) });
    }
  }

  async markHours(machine, start, end) {
    if (await this.ask(this.dragging.marks, { machine, start, end })) this.offerHours(null);
  }

  download() {
    const href = URL.createObjectURL(new Blob([this.state.statements], { type: "text/plain" }));
    make("a", { href, download: this.state.file.replace(/(\.sched)?$/, "-edits.sched") }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

const board = new Board();
