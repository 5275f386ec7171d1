"""What the commands show. Results go to standard output, and all else to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from studies.proofs.evaluation import Evaluation
    from tuner.search.result import Tuning

# Python calls these unprintable, but ordinary text has such spaces and joiners.
_SPACING = "\n\xa0\u2009\u202f\u3000\u200c\u200d"


def _console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 100
    return console


def _harmless(text: str) -> str:
    """Text from a file must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() or c in _SPACING else ascii(c)[1:-1] for c in text)


def say(text: str = "", style: str | None = None) -> None:
    _console(stderr=False).print(_harmless(text), style=style, soft_wrap=True)


def tell(text: str, style: str | None = None) -> None:
    _console(stderr=True).print(_harmless(text), style=style, soft_wrap=True)


def say_json(data: object) -> None:
    _console(stderr=False).file.write(json.dumps(data, indent=2, allow_nan=False) + "\n")


def say_table(header: Sequence[str], rows: Iterable[Sequence[str | Text] | None]) -> None:
    """None leaves a gap between rows."""
    console, table = _console(stderr=False), Table(box=box.SIMPLE_HEAD, pad_edge=False)

    def as_shown(cell: str | Text) -> Text:
        """A sign that the terminal lacks is spelt out, and the columns must allow for that."""
        text = cell if isinstance(cell, Text) else Text(_harmless(cell))
        encoded = text.plain.encode(console.encoding, sys.stdout.errors or "strict")
        text.plain = encoded.decode(console.encoding)
        return text

    for title in header:
        table.add_column(as_shown(title), overflow="fold")
    for row in rows:
        table.add_row(*map(as_shown, row or ()))
    with console.capture() as drawn:
        console.print(table)
    console.file.write("".join(line.rstrip() + "\n" for line in drawn.get().splitlines()))


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int, str], None]]:
    columns = (
        TextColumn(title),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[note]}", markup=False),
    )
    with Progress(
        *columns, console=_console(stderr=True), refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total, note="")
        yield lambda done, note: bar.update(task, completed=done, total=max(done, total), note=note)


def show_result(result: "Evaluation | Tuning") -> None:
    from tuner.outputs import rows as summary
    from tuner.search.result import before_and_after, evidence_for

    before, after = before_and_after(result)
    say(f"{after.study.name}: {summary.verdict(after)}", "bold green" if after.ok else "bold red")
    for sentence in summary.guarantees(after):
        say(sentence)
    lines: list[list[str | Text] | None] = []
    for rows in (summary.headline_rows, summary.design_rows, summary.limit_rows):
        for row in rows(result):
            remark = Text(row.remark, "red" if row.bad else "")
            lines.append(
                [row.label, *([row.before] if before else []), row.after, row.basis, remark]
            )
        lines += [None] if lines and lines[-1] else []
    say_table(["", *(["before", "after"] if before else ["value"]), "", ""], lines[:-1])
    for remark_line in (*evidence_for(result), *summary.remarks(after)):
        say(remark_line)
