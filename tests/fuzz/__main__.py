"""`make fuzz`: runs atheris on each parser for a fixed time, and exits 1 if it finds anything."""

import re
import shutil
import subprocess
import sys
import tempfile

import click

from tests.fuzz.targets import TARGETS
from tests.support.programs import ROOT

KEPT = ROOT / "build/fuzz"
LIBFUZZER = ["-timeout=10", "-rss_limit_mb=1024", "-max_len=32768", "-print_final_stats=1"]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--seconds", default=30, type=click.IntRange(1), help="For each target.")
def main(names, seconds):
    """Fuzz the named targets, or all. Logs and failing inputs go to build/fuzz."""
    results = [fuzz(name, seconds) for name in names or TARGETS]
    sys.exit(0 if all(results) else 1)


def fuzz(name, seconds):
    kept = KEPT / name
    shutil.rmtree(kept, ignore_errors=True)
    kept.mkdir(parents=True)
    options = [*LIBFUZZER, f"-max_total_time={seconds}", f"-artifact_prefix={kept}/"]
    with tempfile.TemporaryDirectory() as folder, (kept / "log").open("w") as log:
        command = [sys.executable, "-m", "tests.fuzz.run", name, folder, *options]
        status = subprocess.run(command, stdout=log, stderr=log, cwd=ROOT).returncode
    said = (kept / "log").read_text(errors="replace")
    if status:
        print(f"{name}: FAILED, see {kept}", *said.splitlines()[-40:], sep="\n", flush=True)
    else:
        (runs,) = re.findall(r"number_of_executed_units: (\d+)", said)
        print(f"{name}: {int(runs):,} inputs, nothing found", flush=True)
    return status == 0


main()
