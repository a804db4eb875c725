"""Processes that a check starts, and the `wristwise` command as a user runs it."""

import contextlib
import json
import subprocess
import sys
import time

NATIVE = [sys.executable, "-c", "from streamer.cli import main; main()"]
# Only a check that fails waits this long. Compiling under emulation takes minutes.
DEADLINE_S = 1500


def output(*command):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=DEADLINE_S)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Service:
    """A process that prints JSON lines and can be started again. Its output adds up in a file."""

    def __init__(self, folder, name, *command):
        self._command = [*map(str, command)]
        self._out, self._log = folder / f"{name}.jsonl", folder / f"{name}.log"
        self._process = None

    def start(self):
        with self._out.open("a") as out, self._log.open("a") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=out, stderr=log, text=True
            )

    def stop(self):
        self._process.terminate()
        self._process.communicate(timeout=DEADLINE_S)
        assert self._process.returncode == 0, self.log()

    def kill(self):
        if self._process and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    @contextlib.contextmanager
    def running(self):
        self.start()
        try:
            yield self
        finally:
            self.kill()

    def send(self, message):
        print(json.dumps(message), file=self._process.stdin, flush=True)

    def lines(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    def log(self):
        return self._log.read_text()

    def until(self, condition, describe=str, deadline_s=DEADLINE_S):
        """Return the condition's first true value. The process must live until then."""
        deadline = time.monotonic() + deadline_s
        while not (value := condition()):
            assert self._process.poll() is None, self.log()
            assert time.monotonic() < deadline, f"{describe()}\n{self.log()}"
            time.sleep(0.25)
        return value
