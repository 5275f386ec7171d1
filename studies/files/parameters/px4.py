"""PX4's parameters: QGroundControl's files, airframe scripts, and the output of `param show`.

A script is parsed line by line, and never run.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from studies.errors import InputError
from studies.files.delimited import to_number
from studies.files.parameters.saved import Saved
from studies.files.text import quoted

_NAME = r"(?P<name>[A-Z][A-Z0-9_]{1,15})"
_FORMS = [
    re.compile(form)
    for form in (
        rf"\d+ \d+ {_NAME} (?P<value>\S+) \d+",
        rf"\d+[,;] ?\d+[,;] ?{_NAME}[,;] ?(?P<value>\S+?)[,;] ?\d+",
        rf"param (?:-s )?set(?P<default>-default)? (?:-s )?{_NAME} (?P<value>\S+)(?: fail)?",
        rf"(?:[x+*l] ?){{0,3}}{_NAME} ?\[[-\d, ]+\] ?: ?(?P<value>\S+)",
        rf"{_NAME}(?: ?, ?| )(?P<value>\S+)",
    )
]
_HEADER = re.compile(r"# ?(?:(stack|vehicle|version) ?:|@(type|class)) ?(.+)", re.I)
_INCLUDE = re.compile(r"(?:\.|source|sh) \S*?([\w.-]+)\"?")
_ARDUPILOT = re.compile(r"(ATC|PSC|INS|AHRS|EK[23]|WPNAV|MOT_THST|FRAME)_.*|ANGLE_MAX|SERVO\d+_.*")
_AIRFRAMES = {
    "vtol": r"vtol|^CA_AIRFRAME = [234]$|^MAV_TYPE = (19|2[0-5])$",
    "multicopter": r"multi|(quad|hexa|octo)rotor|^copter|rc\.mc_|^CA_AIRFRAME = [08]$"
    r"|^MAV_TYPE = (2|1[345]|29)$",
    "": r"^(generic|unknown|any|MAV_TYPE = 0)$",
}
"""How a header, an included script or a parameter names each build, or leaves it open."""


def read_px4(path: Path, text: str) -> Saved:
    saved, headers, defaults = Saved("PX4"), {}, set()
    for number, line, conditional in _lines(text):
        place = f"{path}, line {number}"
        if header := _HEADER.fullmatch(line):
            headers[(header[1] or header[2]).lower()] = header[3]
        code = line.partition("#")[0].strip()
        found = next(filter(None, (form.fullmatch(code) for form in _FORMS)), None)
        value = to_number(found["value"].strip("\"'")) if found else None
        if included := _INCLUDE.fullmatch(code):
            if re.fullmatch(r"rc\.\w+_defaults", included[1]):
                headers["script"] = included[1]
            else:
                saved.notes.append(
                    f"{place} runs {quoted(included[1])}, which was not read; list that file first "
                    "under autopilot.parameters."
                )
        elif not found or value is None or conditional:
            why = "is set under a condition" if conditional else "has no plain number here"
            for name in re.findall(rf"\b{_NAME}\b", code):
                saved.unclear[name] = f"{place}: {name} {why}; give it one value on its own line"
        elif found.groupdict().get("default"):
            # A default yields to a value that is set, whichever comes first.
            if found["name"] in defaults or found["name"] not in saved.values:
                saved.values[found["name"]] = value
                defaults.add(found["name"])
        else:
            name, script = found["name"], code.startswith("param")
            if name in saved.values and saved.values[name] != value and not script:
                saved.unclear[name] = f"{place}: {name} has two values; keep one vehicle's"
            saved.values[name] = value
            defaults.discard(name)
    _identify(path, saved, headers)
    if re.search(r"\][^\S\n]*+:[^\S\n]*+-?\d++\.\d{4}\b", text):
        saved.notes.append(f"{path}: param show rounds to four decimals, and so do these values.")
    return saved


def _lines(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each line with its spaces made single, and whether a shell would run it only at times."""
    depth = 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw[:1000].split())
        line = re.sub(r"^(nsh|pxh)> ?", "", line)
        words = re.findall(r"(?:^|; ?)(if|case|for|while|fi|esac|done)\b", line.partition("#")[0])
        closed = sum(word in ("fi", "esac", "done") for word in words)
        yield number, line, bool(depth or words)
        depth = max(depth + len(words) - 2 * closed, 0)


def _identify(path: Path, saved: Saved, headers: Mapping[str, str]) -> None:
    """Refuse another stack or airframe by its name, and note the version and the build."""
    stack = headers.get("stack", "")
    if "px4" not in stack.lower() and any(map(_ARDUPILOT.fullmatch, saved.values)):
        stack = "ArduPilot"
    if stack and "px4" not in stack.lower():
        raise InputError(
            f"{path}: holds parameters of {quoted(stack)}, which is not modelled; give a file of "
            "PX4 or of a Crazyflie"
        )
    if not (saved.values or stack or "script" in headers):
        raise InputError(
            f"{path}: holds no parameters; give a file of QGroundControl, a PX4 airframe file, the "
            "output of param show, a crazyflies.yaml, or cflib's YAML"
        )
    if version := re.match(r"v?(\d{1,2}\.\d{1,3}(?:\.\d{1,3})?)", headers.get("version", "")):
        saved.version = version[1]
    marks = [headers[key] for key in ("vehicle", "type", "class", "script") if key in headers]
    marks += [
        f"{n} = {saved.values[n]:g}" for n in ("CA_AIRFRAME", "MAV_TYPE") if n in saved.values
    ]
    builds = {
        next((b for b, words in _AIRFRAMES.items() if re.search(words, mark, re.I)), quoted(mark))
        for mark in marks
    }
    if others := sorted(builds - _AIRFRAMES.keys()):
        raise InputError(
            f"{path}: is for another airframe ({', '.join(others)}), and only PX4's multicopter "
            "controllers are modelled; give a multicopter's file"
        )
    saved.build = "vtol" if "vtol" in builds else None


def qgroundcontrol_text(values: Mapping[str, float], version: str) -> str:
    """Type 9 is a float, as every gain is."""
    lines = [
        "# Onboard parameters for Vehicle 1",
        "#",
        "# Stack: PX4 Pro",
        f"# Version: {version}",
        "#",
        "# Vehicle-Id Component-Id Name Value Type",
        *(f"1\t1\t{name}\t{value!r}\t9" for name, value in sorted(values.items())),
    ]
    return "\n".join(lines) + "\n"
