"""`tuner verify`."""

from dataclasses import asdict
from pathlib import Path

from tuner.api import verify
from tuner.cli.terminal import say, say_json


def run(path: Path, as_json: bool) -> bool:
    result = verify(path)
    if as_json:
        say_json(asdict(result))
    elif not result:
        say(f"{path}: NOT VALID: {result.reason}. Nothing is proved of it.", "bold red")
    else:
        say(f"{path}: valid, checked in exact arithmetic against its own design.", "bold green")
        say(f"Checked: {', '.join(result.checked)}.")
        if result.unchecked:
            advice = "" if path.is_dir() else " To check what is flown, give the folder."
            say(
                f"Not checked: {', '.join(result.unchecked)}.{advice}", "yellow" if advice else None
            )
        for note in result.notes:
            say(note, "yellow")
        if result.design:
            say(", ".join(f"{key} = {value:.6g}" for key, value in result.design.items()))
        for title, lines in (("It proves:", result.claims), ("It assumes:", result.assumptions)):
            say(f"\n{title}", "bold")
            for line in lines:
                say(f"- {line}")
    return result.valid
