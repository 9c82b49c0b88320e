"""Run the benchmarks named on the command line, or all: python -m benchmarks [NAME...]"""

import subprocess
import sys
from pathlib import Path


def main(chosen):
    known = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
    if unknown := sorted(set(chosen) - set(known)):
        sys.exit(f"no benchmark is called {', '.join(unknown)}; there are {', '.join(known)}")
    failed = []
    for name in chosen or known:
        print(f"\n== {name}", flush=True)
        # A process each, so that none measures the memory or the caches of another.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


main(sys.argv[1:])
