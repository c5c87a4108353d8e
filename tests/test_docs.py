import re


def test_the_python_example_runs(tmp_path, monkeypatch, pytestconfig):
    (example,) = re.findall(
        r"```python\n(.*?)```", (pytestconfig.rootpath / "docs/python.md").read_text(), re.S
    )
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert {path.name for path in tmp_path.iterdir()} == {"plan.json", "day"}


def test_links_between_pages_lead_somewhere(pytestconfig):
    for page in [pytestconfig.rootpath / "README.md", *pytestconfig.rootpath.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([\w./]*\.md|)(?:#([\w-]+))?\)", page.read_text()):
            text = (page.parent / name).read_text() if name else page.read_text()
            headings = [re.sub(r"[^\w -]", "", each).lower() for each in re.findall(r"^#+ (.*)", text, re.M)]
            assert not anchor or anchor in [each.replace(" ", "-") for each in headings], (page.name, anchor)
