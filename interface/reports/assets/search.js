// What the reader looks for, in the table of orders and in the chart alike. Commas separate alternatives, and quotes ask for a whole name.
class Search {
  constructor(text, schedule) {
    const terms = (text.toLowerCase().match(/\s*"[^"]*"|[^,]+/g) ?? []).map((term) => term.trim()).filter((term) => term.replaceAll('"', ""));
    this.tests = terms.map((term) => (/^".*"$/.test(term) ? (name) => name === term.slice(1, -1) : (name) => name.includes(term.replace(/^"/, ""))));
    const jobs = this.tests.length ? schedule.jobs ?? [] : [], steps = this.tests.length ? schedule.operations : [];
    this.named = new Set(jobs.filter((job) => [job.name, ...Object.values(job.columns ?? {})].some((own) => this.matches(own))).map((job) => job.name));
    this.involved = new Set(steps.filter((step) => [step.id, step.on ?? "", ...Object.keys(step.uses ?? {})].some((own) => this.matches(own))).map((step) => step.job));
  }

  matches(name) { return !this.tests.length || this.tests.some((test) => test(name.toLowerCase())); }
  finds(bar) { return this.named.has(bar.job) || this.matches(bar.step); }
  lists(job) { return !this.tests.length || this.named.has(job.name) || this.involved.has(job.name); }
}
