"""The manual's commands and specs run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.cli.running import emivert

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=name_of)
def test_the_commands_run(page):
    if page.name == "radar.md":
        shutil.copytree(ROOT / "tests/reference/gprmax", ".", dirs_exist_ok=True)
    for text in blocks(page, "yaml"):
        if named := re.match(r"# (\S+\.yaml)\n", text):
            Path(named[1]).write_text(text, "utf-8")
    commands = re.findall(r"^\$ emivert (.*?)(?: > (\S+))?$", "".join(blocks(page, "console")), re.MULTILINE)
    assert commands
    for arguments, redirected in commands:
        printed = emivert(*shlex.split(arguments)).stdout
        if redirected:
            Path(redirected).write_text(printed, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_whole_synthetic_specs_pass_check(page):
    for text in blocks(page, "yaml"):
        if "geometry:" in text and "data:" not in text:
            Path("spec.yaml").write_text(text, "utf-8")
            assert "warning" not in emivert("check", "spec.yaml").stderr


def test_the_python_examples_run(capsys):
    Path("mines.yaml").write_text(emivert("example", "mines").stdout, "utf-8")
    emivert("invert", "mines.yaml")
    for page in ("commands.md", "results.md"):
        (example,) = blocks(ROOT / "docs" / page, "python")
        exec(example, {})
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / path if path else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_shipped_spec_that_needs_no_file_passes_check(configs):
    for path in configs.glob("*.yaml"):
        emivert("check", path, status=2 if "\ndata:" in path.read_text("utf-8") else 0)
