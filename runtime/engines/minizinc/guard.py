"""Runs an installed MiniZinc by the protocol of host.cjs, and removes it and its files when the input closes.

This is a script: it imports only the standard library, so that it starts at once.
"""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path


def stop(process: "subprocess.Popen[bytes]") -> None:
    """MiniZinc gives its solver a process group of its own, but they share a session."""
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(0.15)
    for entry in os.listdir("/proc") if os.path.isdir("/proc") else ():
        with contextlib.suppress(OSError, ValueError):
            if os.getsid(int(entry)) == process.pid:
                os.kill(int(entry), signal.SIGKILL)
    process.kill()
    process.wait()


def main(executable: str) -> None:
    jobs: queue.Queue[bytes] = queue.Queue()
    closed = threading.Event()

    def listen() -> None:
        for line in sys.stdin.buffer:
            jobs.put(line)
        closed.set()
        jobs.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    while (line := jobs.get()).endswith(b"\n") and not closed.is_set():
        job = json.loads(line)
        with tempfile.TemporaryDirectory(prefix="schedlang-") as folder:
            for name, text in job["files"].items():
                Path(folder, name).write_text(text, encoding="utf-8")
            process = subprocess.Popen(
                [executable, "--json-stream", *job["args"]],
                cwd=folder,
                env={**os.environ, "TMPDIR": folder},
                stdin=subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            while process.poll() is None and not closed.wait(0.005):
                pass
            stop(process)
        with contextlib.suppress(OSError):
            os.write(1, b"\n" + json.dumps({"type": "exit", "code": process.returncode}).encode() + b"\n")


if __name__ == "__main__":
    main(sys.argv[1])
