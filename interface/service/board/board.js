// The board: the report's page, kept up with the server, and the planner's tools.
class Board {
  // Milliseconds between two looks at the server.
  static PACE = 250;

  constructor() {
    Object.assign(this, { state: { version: "", drawing: "", edits: [], warnings: [] }, waiting: null, pressed: false, turn: Promise.resolve() });
    this.dragging = new Dragging(gantt, {
      pin: (step, start, machine) => this.ask("pin", { step, start, machine }),
      markDown: (machine, start, end) => this.markDown(machine, start, end),
    });
    // What is redrawn between a press and its release would lose the click, or slip from under a drag.
    addEventListener("pointerdown", ({ target }) => (this.pressed = target.matches("canvas, #orders *, #why *, summary")));
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => this.release()));
    on(gantt.canvas, "pointerdown", () => this.say(""));
    for (const action of ["solve", "afresh", "stop", "undo"]) on(byId(action), "click", () => this.ask(action));
    on(byId("save"), "click", () => this.ask("save", { statements: this.state.statements }));
    on(byId("download"), "click", () => this.download());
    on(byId("down"), "click", () => this.offerDowntime(byId("downtime").hidden));
    on(byId("downtime"), "submit", (event) => {
      event.preventDefault();
      const time = ({ value }) => (beginning === null ? +value : timeOf(Date.parse(value + "Z")));
      this.markDown(byId("down-machine").value, time(byId("down-from")), time(byId("down-to")));
    });
    on(byId("message").lastChild, "click", () => this.say(""));
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.offerDowntime(false);
      if (event.key === "z" && (event.ctrlKey || event.metaKey) && !event.target.matches("input") && this.state.undo) this.ask("undo");
    });
    this.offerDowntime(false);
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
      const answer = await fetch(`board/${action}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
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
    if (state.news && state.news.id !== this.state.news?.id && this.state.file) this.say(state.news.text, state.news.bad);
    const listChanged = state.statements !== this.state.statements;
    this.state = state;
    this.waiting = page ?? this.waiting;
    const activity = state.solving ? (state.current ? "Improving…" : "Solving…") : state.current ? "Ready" : "Out of date";
    Object.assign(byId("activity"), { className: state.solving ? "busy" : state.current ? "" : "lost", textContent: activity });
    byId("stop").disabled = !state.solving;
    byId("undo").disabled = !state.undo;
    for (const id of ["solve", "afresh", "save"]) byId(id).disabled = !!state.errors;
    byId("down").disabled = !!state.errors || !state.planned;
    byId("verdict").hidden = !state.planned;
    const [heading, faults] = byId("faults").children;
    byId("faults").hidden = !(state.errors || state.failure);
    heading.textContent = (state.errors ? "The model has errors." : "There is no new plan.") + (state.planned ? " The last plan is shown." : "");
    faults.textContent = state.errors || state.failure;
    byId("save").textContent = `Append to ${state.file}`;
    byId("edits").hidden = !state.edits.length;
    if (listChanged) byId("edit-list").replaceChildren(...state.edits.map(({ statement }) =>
      make("li", {}, on(make("button", {}, "Remove"), "click", () => this.ask("remove", { statement })), make("code", {}, statement))));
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

  offerDowntime(offered) {
    byId("downtime").hidden = !offered;
    byId("down").setAttribute("aria-pressed", (this.dragging.marksDown = offered));
    byId("hint").textContent = offered ? "Drag along a machine's row, or give the times." : "Drag a step to pin it, in time or on another of its machines.";
    if (!offered) return;
    if (choice.view !== "resource") update({ view: "resource" });
    dispatch.offer("down-machine", data.closed.map(([name]) => [name, name]), data.closed[0]?.[0]);
    const from = data.now ?? 0, to = from + (data.clock ? 4 * 3600 / data.clock.unit_seconds : 1);
    for (const [id, time] of [["down-from", from], ["down-to", to]]) {
      Object.assign(byId(id), beginning === null ? { type: "number", step: "any", value: time } : { type: "datetime-local", value: dateOf(time).toJSON().slice(0, 16) });
    }
  }

  async markDown(machine, start, end) {
    if (await this.ask("down", { machine, start, end })) this.offerDowntime(false);
  }

  download() {
    const href = URL.createObjectURL(new Blob([this.state.statements], { type: "text/plain" }));
    make("a", { href, download: this.state.file.replace(/(\.sched)?$/, "-edits.sched") }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

const board = new Board();
