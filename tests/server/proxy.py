"""Run `rds-guard serve` as a user does, in a process of its own."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.request import urlopen


class Proxy:
    def __init__(self, *flags, env=None):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log.txt"
        command = [sys.executable, "-m", "rds_guard", "serve", "--port", "0", *map(str, flags)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                env=os.environ | (env or {}),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            self._wait_until_ready(
                int(flags[flags.index("--workers") + 1]) if "--workers" in flags else 1
            )
        except BaseException:
            self.close()
            raise

    def _wait_until_ready(self, workers):
        limit = time.monotonic() + 180
        while True:
            assert self.process.poll() is None and time.monotonic() < limit, self.log
            if self.log.count(" is ready.") == workers:
                self.port = int(re.search(r"base URL to http://\S+:(\d+)/v1", self.log)[1])
                self.root = f"http://127.0.0.1:{self.port}"
                self.url = f"{self.root}/v1"
                with suppress(OSError), urlopen(f"{self.root}/health"):
                    return
            time.sleep(0.05)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    @property
    def log(self):
        return self._log.read_text()

    def metric(self, sample):
        """The sum of the samples whose name and labels start with this text."""
        with urlopen(f"{self.root}/metrics") as response:
            lines = response.read().decode().splitlines()
        return sum(float(line.rpartition(" ")[2]) for line in lines if line.startswith(sample))

    def close(self):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._folder.cleanup()


def process_tree(pid):
    """The ids of a process and of all its descendants."""
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True)
    parents = dict(map(int, line.split()) for line in listing.stdout.splitlines())
    found = [pid]
    for each in found:
        found += [child for child, parent in parents.items() if parent == each]
    return found


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")
