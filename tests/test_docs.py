import re
import tomllib

import pytest

import tuner
from studies.tables.spelling import KEYS
from tests.support import ROOT, examples

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(example, names)
    results = [value for value in names.values() if isinstance(value, tuner.Evaluation)]
    assert results or "Pilot" in names
    assert all(result.status == "certified" for result in results)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "toml")])
def test_the_example_studies_are_certified(page):
    for example in examples(page, "toml"):
        assert tuner.certify(tomllib.loads(example)).status == "certified"


def test_every_key_and_export_is_documented():
    manual, api = (
        (ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("study-file", "python")
    )
    keys = {key for keys in KEYS.values() for key in keys}
    assert [key for key in keys if not re.search(rf"[`\[ ]{key}\b", manual)] == []
    assert [name for name in tuner.__all__ if not re.search(rf"[`.]{name}\b", api)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", (ROOT / page).read_text("utf-8"))
    assert [t for t in targets if not ((ROOT / page).parent / t).exists()] == []
