"""The manual's examples run as written, its links lead somewhere, and it names the whole API."""

import glob
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import subtick as st
from subtick.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def sample_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    runpy.run_path(str(ROOT / "examples" / "sample_days.py"))["write_days"](folder / "xyz")
    return folder


def commands(block):
    """The block's `subtick` commands, but for those that need market data or a cluster."""
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("subtick ") and not re.search(r"\$|--scheduler", line):
            words = shlex.split(line, comments=True)[1:]
            yield [match for word in words for match in sorted(glob.glob(word)) or [word]]  # noqa: PTH207


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, sample_days, tmp_path, monkeypatch):
    shutil.copytree(sample_days, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        for words in commands(block) if language == "sh" else []:
            done = subprocess.run([sys.executable, "-m", "subtick", *words], capture_output=True)
            assert done.returncode == 0, (words, done.stderr.decode())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for target, heading in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_reference_names_every_export_and_command():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = [*st.__all__, *st.theory.__all__, *(f"subtick {command}" for command in COMMANDS)]
    assert [name for name in names if name not in reference] == []
