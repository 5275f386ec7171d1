"""Standard output and error that survive a closed pipe, a full disk and a narrow encoding."""

import codecs
import errno
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from studies.errors import InputError

_SPELT = {
    **{"≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-", "‑": "-", "·": "*", "×": "x"},
    **{"±": "+/-", "°": " deg", "²": "^2", "∇": "grad ", "√": "sqrt", "∞": "inf", "→": "->"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "≈": "~", "⁻": "^-"},
}


def _spell(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.title() if character.isupper() else letter.lower()
    return _SPELT.get(character) or ascii(character)[1:-1]


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """What the terminal cannot show is written in ASCII, so that ≤ and ≥ stay different."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


class _Guarded:
    """A reader that has left is no failure: the command ends its work and gives its true status."""

    def __init__(self, stream: TextIO, holds_results: bool) -> None:
        self._stream, self._holds_results = stream, holds_results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if text == "":
            # Typer probes a stream with this and ignores any error, which would then be lost.
            return 0
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            # Python flushes once more at exit, and would fail again on what is still buffered.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            # Windows reports a closed pipe as EINVAL.
            if self._holds_results and error.errno not in (errno.EPIPE, errno.EINVAL):
                raise InputError(
                    f"standard output: {str(error.strerror).lower()}; send it elsewhere"
                ) from None
        return len(text)


@contextmanager
def guarded_streams() -> Iterator[None]:
    codecs.register_error("tuner-spelt-out", _spelt_out)
    before = sys.stdout, sys.stderr
    for name, stream in zip(("stdout", "stderr"), before, strict=True):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="tuner-spelt-out")
            setattr(sys, name, _Guarded(stream, holds_results=name == "stdout"))
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before
