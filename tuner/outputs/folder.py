"""Output folders: whose they are, and writing to them so that no file is ever left half done."""

import errno
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.documents import read_json
from studies.files.size_limits import MAX_STUDY_BYTES

MANIFEST, JOURNAL = "run.json", "journal.log"
FORMAT = {"format": "iqc-tuner run", "version": 1}
RESULTS = ("design.toml", "certificate.json", "controller.json", "report.html", "trials.csv")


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


def claim(folder: Path, names: tuple[str, ...] = (*RESULTS, JOURNAL)) -> dict[str, Any]:
    """Take these names in the folder, unless a file that we did not write has one of them."""
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        manifest = read_manifest(folder)
        ours = [MANIFEST, *manifest["files"]] if manifest else []
        for name in (MANIFEST, *names):
            if name not in ours and os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name}: is not from iqc-tuner and will not be overwritten; choose "
                    "another --out"
                )
    if manifest is None or not all(name in ours for name in names):
        manifest = (manifest or FORMAT) | {
            "files": [*ours[1:], *(n for n in names if n not in ours)]
        }
        write_files(folder, {MANIFEST: json.dumps(manifest, indent=2) + "\n"})
    return manifest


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


def deliver(folder: Path, files: Mapping[str, str | bytes]) -> None:
    claim(folder, (*files,))
    write_files(folder, files)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        held = FileLock(folder / ".run.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using it; wait, choose another --out, or use --workers"
        ) from None
    with held:
        yield
