"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the key and the remedy."""


@contextmanager
def about(place: object, *also: type[Exception]) -> Iterator[None]:
    """Put a file's name or a key ahead of the message of an error raised within."""
    caught: tuple[type[Exception], ...] = (InputError, *also)
    try:
        yield
    except caught as error:
        message = str(error)
        named = message.startswith(f"{place}:")
        raise InputError(message if named else f"{place}: {message}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is not known."""
    folded = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), folded, n=1, cutoff=0.55)
    if close := close or [name for name in folded if len(word) > 2 and word.lower() in name]:
        return f"did you mean {folded[close[0]]}?"
    names = list(folded.values())
    return f"choose from {', '.join(names[:14])}{', ...' if len(names) > 14 else ''}"
