import os

from tuner.search.options import ONE_THREAD

os.environ.update(ONE_THREAD)

import json
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every optional dependency, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("IQC_TUNER_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the `tuner` command in this process, in an empty folder."""
    from tuner.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tuner", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(code=stopped.value.code or 0, out=out, err=err, json=data)

    return run
