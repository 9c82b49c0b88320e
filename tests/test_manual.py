"""The manual stays true to the product."""

import re
import shlex
import shutil
import subprocess
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from monitor import AssetSettings, Config, load_config
from monitor.cli import COMMANDS

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("replay_data/**/*.md")])


def blocks(language, *names):
    pages = [page for page in PAGES if not names or page.name in names]
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in pages
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
        )
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    text = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in text] == []


@pytest.mark.parametrize("text", blocks("toml"))
def test_every_configuration_loads(text, tmp_path):
    (tmp_path / "pdlife.toml").write_text(text, "utf-8")
    assert load_config(tmp_path / "pdlife.toml").model_fields_set


@pytest.mark.parametrize("code", blocks("python", "python.md"))
def test_every_python_example_runs(code, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("name", ["adapters", "monitor", "prognosis"])
def test_the_public_names_exist_and_are_documented(name):
    package, text = import_module(name), (ROOT / "docs/python.md").read_text("utf-8")
    for public in package.__all__:
        assert getattr(package, public).__name__ == public
        assert re.search(rf"`{public}[`(]", text)
    assert not hasattr(package, "no_such_name")


def commands(page):
    """The lines of a page's shell examples."""
    text = "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))
    return text.replace("\\\n", "").splitlines()


@pytest.mark.parametrize(
    "names",
    [["have-a-recording", "got-an-alert", "made-a-mistake"], ["have-life-data"]],
    ids=lambda names: names[0],
)
def test_the_task_pages_can_be_followed(names, tmp_path, monkeypatch, pdlife):
    monkeypatch.chdir(tmp_path)
    lines = [line for name in names for line in commands(ROOT / f"docs/{name}.md")]
    # To be quick, the fleets are smaller: the bundled one has only the assets that are named.
    shutil.copytree(ROOT / "replay_data", tmp_path / "replay_data")
    for recording in (tmp_path / "replay_data/fleet").glob("*.msgpack.gz"):
        if not any(recording.name.split(".")[0] in line for line in lines):
            recording.unlink()
    for configuration in blocks("toml", f"{names[0]}.md"):
        (tmp_path / "pdlife.toml").write_text(*configuration.values, "utf-8")
    for line in lines:
        program, *arguments = shlex.split(line.replace("20 --healthy 10", "5 --healthy 2"))
        if program != "pdlife":
            subprocess.run(line, shell=True, check=True)
        elif arguments[0] != "serve":
            assert pdlife(*arguments).code == 0, line


def test_every_option_in_the_manual_exists(pdlife):
    helps = " ".join(pdlife(name, "--help").out for group in COMMANDS.values() for name in group)
    of_other_programs = {"--query-file-limit"}
    for page in set(PAGES) - {ROOT / "docs/accuracy.md", ROOT / "docs/performance.md"}:
        lines = [line for line in commands(page) if line.startswith("pdlife")]
        text = " ".join([*lines, *re.findall(r"`((?:pdlife |--)[^`]*)`", page.read_text("utf-8"))])
        options = set(re.findall(r"--[a-z-]+", text)) - of_other_programs
        assert options <= set(re.findall(r"--[a-z-]+", helps)), page.name


def test_the_configuration_page_lists_every_section_and_key_of_an_asset():
    text = (ROOT / "docs/configuration.md").read_text("utf-8")
    names = [*Config.model_fields, *AssetSettings.model_fields]
    assert [name for name in names if not re.search(rf"`\[?{name}\b", text)] == []


def test_the_architecture_names_real_files_and_the_enforced_layers():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert [
        path for path in re.findall(r"`(\w+/[\w./]+)`", text) if not (ROOT / path).exists()
    ] == []
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (layers,) = (one["layers"] for one in contracts["contracts"] if "cli" in one.get("layers", []))
    order = text.partition("checks:")[2].partition("\n\n")[0]
    assert re.findall(r"`(\w+)`", re.sub(r"\([^)]*\)", "", order)) == layers[::-1]
