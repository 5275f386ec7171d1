"""Where trials are kept: in memory, in a journal file, or in a database that machines share."""

import hashlib
import json
import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import optuna
from optuna.storages import BaseStorage, JournalStorage, RDBStorage

from studies.errors import InputError
from studies.setup.objectives import OBJECTIVES
from studies.setup.problem import Problem
from tuner.search.journal import Journal

FORMAT = 1
"""The version of what we keep in a study's and a trial's user attributes."""
HEARTBEAT_SECONDS, GRACE_SECONDS = 2, 10


def study_name(problem: Problem) -> str:
    """A name that changes with anything that bears on the trials, so none are ever mixed."""
    tables = problem.tables.model_dump(mode="json", exclude_defaults=True, exclude={"name"})
    kinds = [[[v.limits, v.fixed] for v in kind.variants] for kind in problem.kinds]
    # A trial holds wherever the ranges lie, and their scale follows from the tables.
    ranges = {name: span.unscaled for name, span in problem.space.items()}
    asked = json.dumps([tables, ranges, problem.start, kinds], sort_keys=True)
    return "iqc-tuner-" + hashlib.sha256(asked.encode()).hexdigest()[:12]


def redacted(text: str, url: str) -> str:
    """`text` without any password that the URL holds."""
    secrets = re.findall(r"^(?:[^:/]*:/*)?[^:/@]*:(.+)@", url) + re.findall(
        r"password=([^&\s]+)", url
    )
    parts = {part for secret in secrets for part in (secret, unquote(secret), *secret.split("@"))}
    for secret in sorted(filter(None, parts), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


def _database_errors(*also: type[Exception]) -> tuple[type[Exception], ...]:
    """An `except` clause asks only once something has gone wrong, so most runs skip the import."""
    from sqlalchemy.exc import SQLAlchemyError

    return (SQLAlchemyError, *also)


@contextmanager
def quiet_optuna(url: str | None) -> Iterator[None]:
    """Keep Optuna from printing, and turn a database's failure into a message with no password."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    except _database_errors(optuna.exceptions.StorageInternalError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, _database_errors()) else error
        reason = redacted(str(getattr(cause, "orig", None) or cause), url or "").splitlines()[0]
        raise InputError(
            f"--storage: the database cannot be used ({reason[:200]}); check the URL and the "
            "server, then run again to resume"
        ) from None
    finally:
        optuna.logging.set_verbosity(level)


def _database(url: str) -> BaseStorage:
    if not re.match(r"(postgres(ql)?(\+\w+)?|sqlite)://", url):
        raise InputError(
            "--storage: give a URL of the form postgresql://user:password@host/database"
        )
    url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
    waits = {"connect_args": {"connect_timeout": 10}} if "+psycopg" in url else {}

    def connect() -> BaseStorage:
        try:
            return RDBStorage(
                url,
                engine_kwargs={"pool_pre_ping": True} | waits,
                heartbeat_interval=HEARTBEAT_SECONDS,
                grace_period=GRACE_SECONDS,
                heartbeat_stale_trial_callback=optuna.storages.RetryHeartbeatStaleTrialCallback(3),
            )
        except ImportError:
            raise InputError(
                '--storage: the PostgreSQL driver is missing; run pip install "psycopg[binary]"'
            ) from None
        except RuntimeError:
            raise InputError(
                "--storage: the database is from another version of Optuna; run optuna storage "
                "upgrade on it, or use a new one"
            ) from None
        except ValueError:
            raise InputError("--storage: the URL is malformed; check its host and port") from None

    for _ in range(3):
        try:
            return connect()
        except _database_errors(AssertionError) as error:
            # Workers that meet an empty database together race to create its tables.
            if type(error).__name__ in ("OperationalError", "ArgumentError", "NoSuchModuleError"):
                raise
            time.sleep(0.5)
    return connect()


def open_study(problem: Problem, journal: Path | None, url: str | None) -> optuna.Study:
    storage = _database(url) if url else None
    if journal and not url:
        try:
            storage = JournalStorage(Journal(journal))
        except (KeyError, TypeError, AssertionError):
            raise InputError(f"{journal}: is not an Optuna journal; move it away") from None
    study = optuna.create_study(
        storage=storage,
        study_name=study_name(problem),
        direction="minimize" if OBJECTIVES[problem.objective].minimised else "maximize",
        load_if_exists=True,
    )
    if (found := study.user_attrs.get("format")) is None:
        study.set_user_attr("format", FORMAT)
        study.set_user_attr("objective", problem.objective)
    elif found != FORMAT:
        raise InputError("the stored trials are from a later iqc-tuner; upgrade it")
    return study


def studies_in(journal: Path) -> list[str]:
    return optuna.get_all_study_names(JournalStorage(Journal(journal)))
