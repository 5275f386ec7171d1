import hashlib
import shutil
from html import unescape

import pytest

import tuner

NAME = "<script>alert(1)</script> $x_{"
pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("reports")
    links = {"edges": [["$x_{", "<b>"]], "informed": ["<b>"], "formation": [[0, 0], [1, 1]]}
    named = tuner.load_study("quadrotor").change({"name": NAME, "network": links})
    tuner.tune(named, trials=6, out=root / "success")
    tuner.save(tuner.certify("quadrotor", (1, 30)), root / "failure")
    tuner.save(tuner.certify("paper-flock"), root / "flock")
    return root


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_success(runs):
    page, certificate = page_of(runs / "success"), runs / "success/certificate.json"
    assert len(page.encode()) < 3e6 and "<script" not in page and "<b>" not in page
    assert hashlib.sha256(certificate.read_bytes()).hexdigest() in page
    verdict = tuner.verify(certificate)
    wanted = [NAME, *verdict.claims, *verdict.assumptions, "Rate against ceiling", "--seed 0"]
    wanted += ["under the envelope", "kp and kd plane", "as L grows", "10% error", "The search"]
    assert [words for words in wanted if words not in unescape(page)] == []


def test_a_failure_says_why_and_what_to_try(runs):
    page = page_of(runs / "failure")
    assert all(words in page for words in ("Unstable", "curvature 30", "Lower kp or raise kd"))
    assert "exp(-" not in page and "SHA-256" not in page


def test_a_flock_has_no_rate(runs):
    page = page_of(runs / "flock")
    assert "No rate is claimed" in page and "4.62129" in page and "rate (1/s)" not in page


def test_a_report_is_rebuilt_the_same_unless_the_design_has_changed(runs, cli, tmp_path):
    copy = shutil.copytree(runs / "success", tmp_path / "copy")
    (copy / "report.html").unlink()
    assert cli("report", copy).code == 0 and page_of(copy) == page_of(runs / "success")
    design = copy / "design.toml"
    design.write_text(design.read_text().replace("r_input = 0.01", "r_input = 0.02"))
    assert cli("report", copy).code == cli("verify", copy).code == 1


def test_in_a_browser(runs):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium on PATH")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=offline).new_page()
        troubles, requests = [], []
        for event in ("console", "pageerror", "requestfailed", "dialog"):
            page.on(event, lambda what: troubles.append(what))
        page.on("request", lambda request: requests.append(request.url))
        for name in ("flock", "failure", "success"):
            page.goto((runs / name / "report.html").as_uri())
            assert page.evaluate("document.images.length") >= 3
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.locator("figure:not(:has(.tag))").count() == 0
            for width in (1200, 360):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.inner_text("h1").startswith(NAME) and page.pdf().startswith(b"%PDF")
    assert not troubles
    assert all(url.startswith("data:") or url.endswith("/report.html") for url in requests)
