"""Output folders: whose they are, and writing to them so that no file is ever left half done."""

import errno
import json
import os
import re
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.documents import read_json
from studies.files.size_limits import MAX_STUDY_BYTES

MANIFEST, JOURNAL = "run.json", "journal.log"
FORMAT = {"format": "iqc-tuner run", "version": 1}
_MARKS = {
    "certificate.json": rb'.*"iqc-tuner certificate"',
    "controller.json": rb'.*"iqc-tuner controller"',
    "report.html": rb"\s*<!DOCTYPE html>.*iqc-tuner \d",
    "trials.csv": rb"number,source,outcome,objective,",
    "sweep.csv": rb"[^\n]*,status,within_limits,",
    JOURNAL: rb'\{"op_code"|\Z',
}
"""What shows a file to be ours. Release 0.1.0 listed these names, written or not."""


@contextmanager
def disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(
                f"{path}: the disk is full; free some space and run again. Finished trials are kept"
            ) from None
        reason = error.strerror or "it cannot be written"
        raise InputError(f"{path}: {reason.lower()}; choose another place to write") from None


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's record, or None if it is not one of ours."""
    try:
        manifest = read_json(folder / MANIFEST, MAX_STUDY_BYTES)
    except InputError:
        return None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT["format"]:
        return None
    if manifest.get("version") != FORMAT["version"]:
        raise InputError(f"{folder / MANIFEST}: is from a later iqc-tuner; upgrade it")
    if not isinstance(manifest.get("files"), list):
        raise InputError(f"{folder / MANIFEST}: files: is damaged; choose another folder")
    return manifest


def _is_ours(folder: Path, name: str, manifest: Mapping[str, Any]) -> bool:
    """Whether we wrote the file that now has this name, as far as that can be told."""
    path = folder / name
    if name not in manifest["files"] or not path.is_file():
        return False
    if name == "sweep.png":
        return _is_ours(folder, "sweep.csv", manifest)
    needed = {"design.toml": "versions", "trials.csv": "search"}.get(name)
    if needed and not manifest.get(needed):
        return False
    with path.open("rb") as file:
        return name not in _MARKS or bool(re.match(_MARKS[name], file.read(2**24), re.S))


def check_free(folder: Path, names: Iterable[str]) -> dict[str, Any]:
    """Refuse if a file that we did not write has one of these names. Returns the true record."""
    with disk_errors(folder):
        stored = read_manifest(folder)
        manifest: dict[str, Any] = stored or FORMAT | {"files": []}
        ours = [
            n for n in manifest["files"] if isinstance(n, str) and _is_ours(folder, n, manifest)
        ]
    for name in (*[MANIFEST] * (stored is None), *names):
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: is not from iqc-tuner and will not be overwritten; move it, or "
                "choose another --out"
            )
    return manifest | {"files": ours}


@dataclass(frozen=True)
class Folder:
    """An output folder whose lock we hold. Get one from `locked`."""

    path: Path

    def write(self, files: Mapping[str, str | bytes | None], **record: object) -> None:
        """None removes a file if it is ours, and `record` goes into `run.json`."""
        written = {name: content for name, content in files.items() if content is not None}
        manifest = check_free(self.path, written)
        stale = [name for name in manifest["files"] if name in files and name not in written]
        listed = [
            name for name in dict.fromkeys([*manifest["files"], *written]) if name not in stale
        ]
        text = json.dumps(manifest | {"files": listed} | record) + "\n"
        # In this order, a run that is killed leaves no file of ours that the record does not list.
        write_files(self.path, dict.fromkeys(stale) | {MANIFEST: text} | written)


@contextmanager
def locked(path: Path, names: Collection[str] = (), wait: float = 0.0) -> Iterator[Folder]:
    """Keep other commands out of a folder, after checking that `names` may be written there."""
    from filelock import FileLock, Timeout

    lock = path / ".run.lock"
    if not os.path.lexists(lock):
        # A folder that is refused is not left with a lock file in it.
        check_free(path, names)
    with disk_errors(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(lock).acquire(timeout=wait)
        except Timeout:
            raise InputError(
                f"{path}: another run is using it; wait, or choose another --out"
            ) from None
    with held:
        check_free(path, names)
        yield Folder(path)


def write_files(folder: Path, files: Mapping[str, str | bytes | None]) -> None:
    """Write all aside, then move them into place. None removes a file that would be out of date."""
    drafts = {name: folder / f".{name}.{uuid.uuid4().hex[:8]}.tmp" for name in files}
    try:
        for name, content in files.items():
            if content is not None:
                with disk_errors(folder / name), drafts[name].open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
        for name, content in files.items():
            with disk_errors(folder / name):
                if content is None:
                    (folder / name).unlink(missing_ok=True)
                else:
                    drafts[name].replace(folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def deliver(path: Path, files: Mapping[str, str | bytes]) -> None:
    with locked(path, files) as folder:
        folder.write(files)
