import re
import shlex
from pathlib import Path

import pytest

import dispatcher
from tests.cli.in_process import run
from tests.manual import examples, follow_the_console

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_RUN = {"serve", "drive", "watch", "demo", "export", "compare", "--map", "monday.json"}
"""These need a daemon, minutes or the reader's own files, and have tests of their own."""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def commands_on(page):
    lines = re.split(r"\n|&&", "".join(examples(page, "sh")).replace("\\\n", ""))
    split = (shlex.split(line, comments=True) for line in lines)
    return [words[1:] for words in split if words and words[0].endswith("dispatcher")]


@pytest.mark.parametrize("page", [page for page in PAGES if commands_on(page)], ids=lambda page: page.stem)
def test_each_command_runs_or_at_least_has_its_options(page):
    commands = commands_on(page)
    if ["init"] not in commands:
        run("init")
    for name, language in (("day.toml", "toml"), ("plan.json", "json")):
        for text in examples(page, language):
            Path(name).write_text(text)
    for words in commands:
        run(*words, *(["--help"] if NOT_RUN.intersection(words) else []))


def test_the_concepts_example_runs():
    assert follow_the_console(ROOT / "docs/concepts.md") == [0, 0, 0]


def test_the_example_scenario_is_served():
    Path("day.toml").write_text(examples(ROOT / "docs/scenario.md", "toml")[0])
    assert dispatcher.solve("day.toml").totals.served == 1


def test_the_python_example_runs(tmp_path):
    (example,) = examples(ROOT / "docs/python.md", "python")
    exec(example, {})
    assert {path.name for path in tmp_path.iterdir()} == {"plan.json", "day"}


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./]*\.md|)(?:#([\w-]+))?\)", page.read_text()):
            text = (page.parent / name).read_text() if name else page.read_text()
            headings = [re.sub(r"[^\w -]", "", each).lower() for each in re.findall(r"^#+ (.*)", text, re.M)]
            assert not anchor or anchor in [each.replace(" ", "-") for each in headings], (page.name, anchor)
