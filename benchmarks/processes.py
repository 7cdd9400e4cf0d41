"""Starts the benchmarks' peers, and reads what a process has used."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.support.processes import stop


@contextmanager
def peer(*arguments):
    command = [sys.executable, "-m", "benchmarks.peers", *map(str, arguments)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    try:
        yield process
        assert not process.poll(), f"{arguments[0]} failed"
    finally:
        stop(process)


def cpu_seconds(process):
    """Of every thread, and of the children that it has waited for."""
    return sum(psutil.Process(process.pid).cpu_times()[:4])


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
