"""The README and the manual are run as a reader would: block by block, each page in one folder."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from labkit import cli
from labkit._codes import KINDS
from labkit.cli.app import COMMANDS, GROUPS
from labkit.db.schema import REVISIONS
from labkit.db.tables import Base
from labkit.formats.model_file import MATERIAL_KINDS, PART_KINDS

from support import ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def runnable(page):
    return [
        each for each in BLOCK.findall(text_of(page)) if each[1] or each[0] in ("console", "python")
    ]


@pytest.mark.parametrize(
    "page", [each for each in PAGES if runnable(each)], ids=lambda page: page.name
)
def test_the_examples_run(labkit, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, title, body in runnable(page):
        if title:
            write(title, body)
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
        else:
            for line in body.splitlines():
                assert line.startswith("$ labkit ")
                labkit.text(*shlex.split(line)[2:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", text_of(linked), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_readme_lists_every_page():
    assert [
        each.name for each in PAGES[1:] if f"(docs/{each.name})" not in text_of("README.md")
    ] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [
        line for line in text_of("README.md").splitlines() if line.endswith(".venv/bin/pytest")
    ]
    assert command in text_of(".ci/run")


def test_the_manual_names_every_command_model_and_column():
    assert [name for name in COMMANDS if f"`{name}`" not in text_of("docs/commands.md")] == []
    assert [
        name
        for name in MATERIAL_KINDS | PART_KINDS
        if f"`{name}`" not in text_of("docs/model-files.md")
    ] == []
    page = text_of("docs/store.md")
    assert f"now `{REVISIONS[-1]}`" in page
    for name, table in Base.metadata.tables.items():
        (row,) = re.findall(rf"^\| `{name}` \|.*", page, re.MULTILINE)
        assert [each.name for each in table.columns if f"`{each.name}`" not in row] in ([], ["id"])


def test_the_manual_gives_every_notice_code_as_it_is_defined():
    page = text_of("docs/verdicts.md").partition("## Every code")[2].replace("`", "")
    rows = re.findall(r"^\| ([a-z0-9-]+) \| (\w+) \| (.*) \|$", page, re.MULTILINE)
    assert rows == [
        (code, kind.level, f"{kind.reason} {kind.next_step}".strip().replace("`", ""))
        for code, kind in KINDS.items()
    ]


@pytest.mark.parametrize("name", ["", *GROUPS, *COMMANDS])
def test_each_help_page_has_an_example(labkit, name):
    status, out, _ = labkit.raw(*name.split(), "--help")
    assert status == 0
    assert f"Example: labkit {name}" in " ".join(re.sub(r"\x1b\[[0-9;]*m", "", out).split())


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_in_the_help_parses(monkeypatch, name):
    reached = []
    monkeypatch.setattr(
        "labkit.cli.output.carry_out", lambda command, *_: reached.append(command.name)
    )
    assert (cli.run(shlex.split(COMMANDS[name].example)[1:]), reached) == (0, [name])


def test_the_thesis_script_draws_every_study(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["thesis_studies.py", "out"])
    runpy.run_path(str(ROOT / "examples" / "thesis_studies.py"), run_name="__main__")
    drawn = {each.stem.split("-")[0] for each in Path("out").glob("*.png")}
    assert drawn == {"angle", "pairs", "steps", "indices", "stacking", "absorption", "dish"}
