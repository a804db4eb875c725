"""A mosquitto of a benchmark's own, on a free loopback port."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Self


def find_mosquitto() -> str | None:
    """Return the program's path, if it is installed."""
    return shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


class Mosquitto:
    """It keeps its sessions in `folder` through a restart, as a distribution's package does."""

    def __init__(self, folder: Path) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port: int = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"persistence true\npersistence_location {folder}/\n"
        )
        self._process = self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def restart(self) -> None:
        """Stop it in good order, and wait until it listens again."""
        self._stop()
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        command = [find_mosquitto() or "mosquitto", "-c", str(self._config)]
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return process
            time.sleep(0.02)
        raise RuntimeError("mosquitto did not start")

    def _stop(self) -> None:
        self._process.terminate()
        self._process.wait()
