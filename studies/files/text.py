"""Open a file within a size limit, and decode text however it was saved."""

import codecs
import re
import stat
from pathlib import Path

from studies.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")


def named_path(folder: Path, name: object) -> Path:
    """The file that a study in `folder` names."""
    if not isinstance(name, str | Path) or "\0" in str(name):
        raise InputError("must be the path of a file, in quotes")
    return folder / str(name).replace("\\", "/")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The contents of a regular file of at most `max_bytes`."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= max_bytes:
            return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name; check the path") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
        raise InputError(f"{path}: is {kind}; give the path of a file")
    raise InputError(f"{path}: is over the limit of {max_bytes / 2**20:g} MB; use a smaller file")


def read_text(path: Path, max_bytes: int, terminal: bool = False) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252. Lines end in LF.

    Text that may have been captured from a `terminal` loses its colour and cursor codes.
    """
    data = read_bytes(path, max_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or archive; save it as plain text, such as CSV")
    for encoding in _encodings(data):
        try:
            # Ctrl-Z is the end-of-file mark that some Windows tools still append.
            text = data.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
        text = re.sub(r"\x1b\[[0-9;?]*+[A-Za-z]", "", text) if terminal else text
        if not _CONTROL.search(text):
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not text in one known encoding; save it as UTF-8 text")


def is_one_line(text: str) -> bool:
    """Whether a name is free of line breaks, tabs and terminal codes."""
    return not re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text)


def quoted(value: object) -> str:
    """A value from a file, short and safe enough to put in a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:4096].rstrip(b"\0")
    if 5 * head.count(0) > len(head):
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        return (f"utf-32-{order}", f"utf-16-{order}")
    # Part UTF-8 and part code page would give one accented name two spellings.
    return ("utf-8",) if _UTF8_ACCENT.search(data) else ("utf-8", "cp1252")
