"""A study: read from a file or from tables, changed by key, and written back."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certify.loops.equilibrium import LoopError
from studies.errors import InputError, about
from studies.files.documents import read_toml
from studies.loops.assembly import Assembly, check_descent_applies
from studies.loops.clips import clipped_kinds
from studies.setup.problem import Problem
from studies.tables.catalogue import find_study
from studies.tables.from_python import plain
from studies.tables.inlining import inline_files
from studies.tables.overrides import set_key
from studies.tables.spelling import folded, validated


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A vehicle, its field, its network and its limits, checked and with all its files read in.

    Get one from `load_study`. A study never changes; `change` gives a new one.
    """

    _problem: Problem
    _source: str
    _folder: Path
    _warnings: tuple[str, ...] = field(default=())

    @property
    def name(self) -> str:
        return self._problem.tables.name or Path(self._source).stem

    def change(self, settings: Mapping[str, object]) -> "Study":
        """A copy with dotted keys set, as by `--set`. None removes a key.

        A dict replaces the whole table that it is given for.
        """
        return study_from_tables(
            self.to_dict(), settings.items(), self._source, self._folder, self._warnings
        )

    def to_dict(self) -> dict[str, Any]:
        """The tables as plain data, which `load_study` takes back."""
        tables = self._problem.tables
        given = tables.model_dump(mode="json", exclude_unset=True, exclude={"version"})
        return {"version": tables.format_version} | given

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"


def problem_of(study: Study) -> Problem:
    return study._problem


def source_of(study: Study) -> str:
    """The file's name as the user gave it, for messages."""
    return study._source


def warnings_of(study: Study) -> tuple[str, ...]:
    return study._warnings


def study_from_tables(
    tables: Mapping[str, Any],
    settings: Iterable[tuple[str, object]],
    source: str,
    folder: Path,
    warnings: tuple[str, ...] = (),
) -> Study:
    with about(source, LoopError):
        raw = folded(tables)
        for name, value in settings:
            warnings += tuple(set_key(raw, name, plain(value, name)))
        raw = folded(raw)
        warnings += tuple(inline_files(raw, folder))
        problem = Problem(validated(raw))
        problem.check()
        own = Assembly(problem, {})
        _ = own.rate_problem, own.flock_problem, [kind.model for kind in clipped_kinds(own)]
        if problem.flight and problem.flock:
            check_descent_applies(own)
    return Study(problem, source, folder, (*dict.fromkeys(warnings),))


def read_study(
    source: str | os.PathLike[str] | Mapping[str, Any], settings: Iterable[tuple[str, object]] = ()
) -> Study:
    """Read a file, a bundled study or a mapping of tables, with `settings` applied on top."""
    if isinstance(source, Mapping):
        return study_from_tables(plain(source, "study"), settings, "study", Path.cwd())
    path, notes = find_study(name := os.fspath(source))
    if path.suffix.lower() in (".json", ".html"):
        raise InputError(f"{path}: is not a study; give a TOML file, or a run's folder")
    name = str(path) if notes else name
    return study_from_tables(read_toml(path), settings, name, path.absolute().parent, notes)


def with_design(study: Study, values: Mapping[str, float]) -> Study:
    """The study with every design value written out, and `values` in place of its own."""
    problem, raw = study._problem, study.to_dict()
    assembly = Assembly(problem, values)
    for owner, kind in zip(raw.get("fleet") or [raw], problem.kinds, strict=True):
        if design := assembly.design_of(kind):
            owner["design"] = design
    raw["name"] = study.name
    changed = Problem(validated(raw), problem.riccati, problem.network)
    return Study(changed, study._source, study._folder, study._warnings)
