"""Running one piece of work in each checkout, and printing its row."""

import math
import os
import resource
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tests.support.servers import ROOT


class Release(NamedTuple):
    """`folder` is its own, and is the working directory of its commands."""

    source: Path
    folder: Path

    def run(self, *arguments, wall=False):
        """The seconds that Python takes with these arguments, or NaN if another release cannot."""
        start_s, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.source)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            check=False,
        )
        if done.returncode:
            assert self.source != ROOT, done.stderr.decode()
            return math.nan
        spent_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
        return time.perf_counter() - start_s if wall else spent_s

    def pdlife(self, *arguments, wall=False):
        return self.run("-m", "monitor", *arguments, wall=wall)

    def store_bytes(self):
        return sum(each.stat().st_size for each in (self.folder / "state").glob("*.sqlite*"))


@dataclass
class Bench:
    folder: Path
    against: Path | None
    share: float
    rounds: int

    def __post_init__(self):
        sources = [ROOT, self.against.absolute()] if self.against else [ROOT]
        self.releases = [Release(each, self.folder / str(n)) for n, each in enumerate(sources)]
        for release in self.releases:
            release.folder.mkdir()

    def scaled(self, count):
        return max(round(count * self.share), 1)

    def row(self, label, measure, limit="", unit="s"):
        """`measure` gives a release's figure. Returns ours."""
        rounds = [list(map(measure, self.releases)) for _ in range(self.rounds)]
        return self.show(label, list(map(min, zip(*rounds, strict=True))), limit, unit)

    def show(self, label, figures, limit="", unit="s"):
        ours, other = [*figures, math.nan][:2]
        cells = [
            "" if math.isnan(value) else f"{float(f'{value:.3g}'):,g} {suffix}".strip()
            for value, suffix in ((ours, unit), (other, unit), (other / ours, ""))
        ]
        print("|", " | ".join([label, *cells, limit]), "|", flush=True)
        return ours

    def command(self, label, *arguments, fresh=None, limit=""):
        """The folder `fresh` is removed before each round."""

        def measure(release):
            if fresh:
                shutil.rmtree(release.folder / fresh, ignore_errors=True)
            return release.pdlife(*arguments)

        return self.row(label or f"`{arguments[0]}`", measure, limit)

    def plain(self, name, code):
        """The cell of a plain limit."""
        return f"{name}: {min(self.releases[0].run('-c', code) for _ in range(self.rounds)):.2f} s"
