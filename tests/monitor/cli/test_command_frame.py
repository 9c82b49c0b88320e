import subprocess
import sys
from importlib.metadata import version

import pytest

from monitor.cli import COMMANDS

NAMES = [name for group in COMMANDS.values() for name in group]


def test_the_overview_lists_every_command(pdlife):
    outcome = pdlife("--help")
    assert outcome.code == 0
    assert all(f"\n  {name} " in outcome.out for name in NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_every_command_explains_itself(pdlife, name):
    outcome = pdlife(name, "--help")
    assert outcome.code == 0
    assert f"pdlife {name}" in outcome.out


def test_the_version_is_that_of_the_distribution(pdlife):
    assert pdlife("--version").out == f"pdlife {version('pdlife')}\n"


def test_a_mistyped_command_is_given_the_nearest(pdlife):
    outcome = pdlife("replya")
    assert (outcome.code, outcome.out) == (2, "")
    assert "Did you mean 'replay'" in outcome.err


def test_the_overview_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "monitor", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "monitor.cli" in imports
    assert not [name for name in ("numpy", "pydantic", "polars", "rich.") if name in imports]


def test_a_flag_is_shown_without_a_value(pdlife):
    shown = pdlife("features", "--help").out
    assert "--json" in shown
    assert "bool" not in shown.lower()
