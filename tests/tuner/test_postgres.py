import json
import os
import signal
import socket
import uuid
from urllib.parse import urlsplit

import optuna
import pytest

from tests.support import write_study
from tuner.search.storage import redacted


@pytest.fixture
def database():
    """A new database on the server that IQC_TUNER_TEST_POSTGRES names."""
    if not (server := os.environ.get("IQC_TUNER_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL server: set IQC_TUNER_TEST_POSTGRES to its URL")
    psycopg = pytest.importorskip("psycopg")
    name = f"tuner_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield urlsplit(server)._replace(path=f"/{name}").geturl()
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_two_processes_share_a_database_and_one_is_killed(database, start, wait_until, tmp_path):
    import psycopg

    def count(state):
        with psycopg.connect(database) as connection:
            try:
                query = "SELECT count(*) FROM trials WHERE state = %s"
                return connection.execute(query, [state]).fetchone()[0]
            except psycopg.errors.UndefinedTable:
                return 0

    def caught_in_a_trial():
        victim.send_signal(signal.SIGSTOP)
        with psycopg.connect(database) as connection:
            query = (
                "SELECT 1 FROM trials JOIN trial_heartbeats USING (trial_id) "
                "JOIN trial_params USING (trial_id) WHERE state = 'RUNNING'"
            )
            busy = "SELECT 1 FROM pg_stat_activity WHERE backend_xid IS NOT NULL"
            caught = (
                connection.execute(query).fetchone() and not connection.execute(busy).fetchone()
            )
        if not caught:
            victim.send_signal(signal.SIGCONT)
        return caught

    path = write_study(tmp_path)
    shared = ["tune", path, "--storage", database, "--json"]
    victim = start(*shared, "--trials", 10**6, "--out", "a")
    wait_until(lambda: count("PRUNED") >= 3)
    wait_until(caught_in_a_trial)
    done = count("PRUNED") + count("COMPLETE")
    survivor = start(*shared, "--trials", done + 10, "--out", "b")
    wait_until(lambda: count("PRUNED") + count("COMPLETE") > done)
    victim.kill()
    out, err = survivor.communicate()
    assert survivor.returncode == 0, err
    assert json.loads(out)["trials"] == done + 10

    url = database.replace("postgresql://", "postgresql+psycopg://")
    trials = optuna.load_study(study_name=None, storage=url).trials
    (lost,) = [trial for trial in trials if trial.state.name == "FAIL"]
    (retry,) = [trial for trial in trials if trial.system_attrs.get("failed_trial") == lost.number]
    assert (
        retry.state.name in ("COMPLETE", "PRUNED") and retry.params.items() >= lost.params.items()
    )
    if password := urlsplit(database).password:
        written = [file.read_text(encoding="utf-8") for file in (tmp_path / "b").iterdir()]
        assert all(password not in text for text in [out, err, *written])


def test_a_database_that_cannot_be_reached_is_reported_without_its_password(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/db"
        run = cli("tune", "quadrotor", "--storage", url)
    assert run.code == 2 and "--storage" in run.err and "hunter2" not in run.out + run.err


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cr@t@host/db",
        "postgresql://me:s3cr%40t@host",
        "postgres://h?password=s3cr",
    ],
)
def test_passwords_are_taken_out_of_messages(url):
    assert "s3cr" not in redacted(f"could not use {url}", url)
