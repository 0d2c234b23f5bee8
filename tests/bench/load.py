"""Loading a server with wrk, and reading from /proc what that cost it."""

import json
import re
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tests.support.programs import program


class Usage(NamedTuple):
    cpu_seconds: float
    total_mb: float
    """Of all processes. A page that several share counts for each in part."""
    largest_mb: float
    """Resident in the largest process, shared pages and all."""


class Sample(NamedTuple):
    cpu_us: float
    per_second: float
    p99_ms: float
    total_mb: float
    largest_mb: float


@dataclass
class Subject:
    port: int
    processes: list[subprocess.Popen]
    """Those whose cost counts, with all that they started."""
    requests: list[tuple[str, str]]
    """Paths with their Cookie header, sent in turn."""
    connections: int = 32
    headers: dict[str, str] = field(default_factory=dict)
    shortest_run: int = 1

    def usage(self):
        leaders, cpu, shares, residents = {p.pid for p in self.processes}, 0, [], []
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                session = int((folder / "stat").read_text().rpartition(")")[2].split()[3])
                if session in leaders:
                    threads = folder.glob("task/*/schedstat")
                    cpu += sum(int(thread.read_text().split()[0]) for thread in threads)
                    shares.append(_megabytes(folder / "smaps_rollup", "Pss"))
                    residents.append(_megabytes(folder / "status", "VmRSS"))
        return Usage(cpu / 1e9, sum(shares), max(residents))

    def send(self, seconds):
        """The counts of load.lua."""
        with tempfile.NamedTemporaryFile("w") as file:
            file.writelines(f"{path}\t{cookie}\n" for path, cookie in self.requests)
            file.flush()
            command = [
                *(program("wrk"), "-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout=10s"),
                *(f"-H{name}: {value}" for name, value in self.headers.items()),
                *("-s", Path(__file__).with_name("load.lua"), f"http://127.0.0.1:{self.port}"),
                *("--", file.name),
            ]
            output = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        return json.loads(output.splitlines()[-1])

    def measure(self, seconds):
        before = self.usage()
        counts = self.send(seconds)
        after = self.usage()
        if counts["foreign"] or counts["broken"] or not counts["count"]:
            raise RuntimeError(f"not every answer came from the app: {counts}")
        return Sample(
            cpu_us=(after.cpu_seconds - before.cpu_seconds) / counts["count"] * 1e6,
            per_second=counts["count"] / counts["microseconds"] * 1e6,
            p99_ms=counts["p99"] / 1000,
            total_mb=after.total_mb,
            largest_mb=after.largest_mb,
        )


def _megabytes(file, name):
    return int(re.search(rf"^{name}:\s+(\d+) kB", file.read_text(), re.M)[1]) * 1024 / 1e6
