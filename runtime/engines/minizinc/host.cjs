// Hosts MiniZinc's WebAssembly build under Node. Jobs arrive as JSON lines on standard input, {args, files}, and
// MiniZinc's messages leave as JSON lines. The solver runs in a thread, so that this one can end the process
// as soon as the input closes, which it also does when the parent is killed.
const fs = require("node:fs");
const path = require("node:path");
const threads = require("node:worker_threads");

const embedded = path.join(__dirname, "embedded");

function serve() {
  // Optimising code that runs only briefly takes longer than most models do, and takes a core from the search.
  require("node:v8").setFlagsFromString("--wasm-lazy-validation --wasm-tiering-budget=1000000000");
  const solver = new threads.Worker(__filename, { resourceLimits: { stackSizeMb: 256 } });
  const die = () => process.kill(process.pid, "SIGKILL");
  const say = (message) => process.stdout.write(JSON.stringify(message) + "\n");
  process.stdout.on("error", die);
  solver.on("message", say);
  solver.on("error", (error) => say({ type: "exit", code: -1, message: String(error) }));
  require("node:readline")
    .createInterface({ input: process.stdin })
    .on("line", (line) => solver.postMessage(line))
    .on("close", die);
}

// Chuffed keeps its state in globals, and a second model in one instance gets wrong answers. So each job has an
// instance of its own. They share the compiled code, which Node goes on optimising from job to job.
async function solve() {
  const file = (name) => path.join(embedded, name);
  const script = new (require("node:vm").Script)(fs.readFileSync(file("minizinc-worker.js"), "utf8"));
  const module = new WebAssembly.Module(fs.readFileSync(file("minizinc.wasm")));
  const instantiate = async (_, imports) => ({ module, instance: new WebAssembly.Instance(module, imports) });
  Object.assign(WebAssembly, { instantiate, instantiateStreaming: instantiate });
  // The script expects a browser's worker.
  let handle;
  Object.assign(globalThis, {
    require,
    __dirname: embedded,
    addEventListener: (_, listener) => (handle = listener),
    postMessage: (message) => threads.parentPort.postMessage(message),
    fetch: async (name) => new Response(fs.readFileSync(name)),
  });
  const jobs = require("node:events").on(threads.parentPort, "message");
  for (;;) {
    script.runInThisContext();
    // It reads whatever is named as its code before it calls `instantiate`, so it is given a small file.
    await handle({ data: { wasmURL: file("sha512.txt"), dataURL: file("minizinc.data") } });
    const [line] = (await jobs.next()).value;
    await handle({ data: { ...JSON.parse(line), jsonStream: true } });
  }
}

if (threads.isMainThread) serve();
else solve();
