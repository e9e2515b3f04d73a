// Hosts MiniZinc's WebAssembly build under Node. Jobs arrive as JSON lines on standard input, {args, files}, and
// MiniZinc's messages leave as JSON lines. The solver runs in a thread, so that this one can end the process
// as soon as the input closes, which it also does when the parent is killed.
const fs = require("node:fs");
const path = require("node:path");
const threads = require("node:worker_threads");

const embedded = path.join(__dirname, "embedded");

function serve() {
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

async function solve() {
  // The script expects a browser's worker.
  let handle;
  Object.assign(globalThis, {
    require,
    __dirname: embedded,
    addEventListener: (_, listener) => (handle = listener),
    postMessage: (message) => threads.parentPort.postMessage(message),
    fetch: async (file) => new Response(fs.readFileSync(file), { headers: { "Content-Type": "application/wasm" } }),
  });
  require("node:vm").runInThisContext(fs.readFileSync(path.join(embedded, "minizinc-worker.js"), "utf8"));
  await handle({ data: { wasmURL: path.join(embedded, "minizinc.wasm"), dataURL: path.join(embedded, "minizinc.data") } });
  threads.parentPort.on("message", (line) => handle({ data: { ...JSON.parse(line), jsonStream: true } }));
}

if (threads.isMainThread) serve();
else solve();
