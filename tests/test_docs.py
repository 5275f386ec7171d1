import re
import tomllib

import pytest

import tuner
from studies.tables.spelling import KEYS
from tests.support import ROOT, examples
from vehicles.autopilots.registry import STOCK

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


# The programs of flying.md need a vehicle, and tests/tuner/test_programs.py gives them one.
@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p != "docs/flying.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(example, names)
    results = [value for value in names.values() if isinstance(value, tuner.Evaluation)]
    assert results
    assert all(result.status == "certified" for result in results)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "toml")])
def test_the_example_studies_are_certified(page):
    for example in examples(page, "toml"):
        assert tuner.certify(tomllib.loads(example)).status == "certified"


def keys_in(page):
    """What a page writes as a key: `key`, `key = …`, `[table] key`, `table.key` or in TOML."""
    prose = re.sub(r"^```.*?^```$", "", page, flags=re.M | re.S)
    spans = re.findall(r"`([^`]+)`", prose)
    for block in re.findall(r"^```toml\n(.*?)^```$", page, re.M | re.S):
        spans += block.splitlines()
    found = (re.fullmatch(r"(\[+[\w.]+\]+)? ?([\w.]+)?(?: *[=#].*)?", span) for span in spans)
    return {
        key for one in found if one for key in re.findall(r"\w+", f"{one[1] or ''} {one[2] or ''}")
    }


def test_a_word_of_prose_is_not_taken_for_a_key():
    page = "Mass `a`, [delay](x), `raise kp`; `[b] c = 1`, `d.e`.\n```toml\nf = 2 # g\n```"
    assert keys_in(page) == set("abcdef")


def test_every_key_and_export_is_documented():
    pages = [ROOT / page for page in PAGES if page in ("docs/study-file.md", "docs/autopilots.md")]
    documented = set().union(*(keys_in(page.read_text("utf-8")) for page in pages))
    # A firmware's parameters keep their own names, and each design.toml lists them all.
    documented |= {name for stock in STOCK.values() for name in stock.PARAMETERS}
    assert {key for keys in KEYS.values() for key in keys} - documented == set()
    api = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in tuner.__all__ if not re.search(rf"`(tuner\.)?{name}\b", api)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", (ROOT / page).read_text("utf-8"))
    assert [t for t in targets if not ((ROOT / page).parent / t).exists()] == []
