"""Keys as people type them: folded to the schema's spelling, set by name, and checked."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from studies import schema
from studies.errors import InputError, suggestion

_OVERRIDE = ["name", "vehicle", "design"]
KEYS: dict[str, list[str]] = {
    "": list(schema.Tables.model_fields),
    "vehicle": [*schema.Vehicle.model_fields, "file"],
    "field": list(schema.FieldTable.model_fields),
    "design": list(schema.Design.model_fields),
    "search": list(schema.Search.model_fields),
    "limits": list(schema.Limits.model_fields),
    "network": [*schema.NetworkTable.model_fields, "adjacency", "crazyswarm", "radio_range"],
    "flocking": list(schema.Flocking.model_fields),
    "multiplier": list(schema.MultiplierTable.model_fields),
    "tune": list(schema.Tune.model_fields),
    "solver": list(schema.SolverTable.model_fields),
    "modes": _OVERRIDE,
    "fleet": [*_OVERRIDE, "agents"],
}
"""The keys of each table. Those not in the schema name files, and go once these are read."""
_LISTS = ("modes", "fleet")


def _spelling(word: object, table: str) -> str | None:
    wanted = str(word).strip().lower().replace("-", "_")
    return next((key for key in KEYS[table] if key.lower() == wanted), None)


def _homes(word: str) -> list[str]:
    return [t for t in KEYS if t and t not in (*_LISTS, "search") and _spelling(word, t)]


def _known(word: object, table: str, path: str) -> str:
    if key := _spelling(word, table):
        return key
    homes = _homes(str(word))
    if homes and table in _LISTS:
        remedy = f"write it as {homes[0]}.{word}"
    else:
        remedy = f"it belongs under [{homes[0]}]" if homes else suggestion(str(word), KEYS[table])
    raise InputError(f"{path}{str(word)[:60]}: unknown key; {remedy}")


def folded(raw: Mapping[str, Any], table: str = "", path: str = "") -> dict[str, Any]:
    """A copy with every key spelt as in the schema. An unknown key is an error."""
    if not isinstance(raw, Mapping):
        raise InputError(f"{path[:-1]}: must be a table; write [{table}] on a line of its own")
    result: dict[str, Any] = {}
    for word, value in raw.items():
        key = _known(word, table, path)
        if key in result:
            raise InputError(f"{path}{key}: is given twice, in different spellings; keep one")
        if value is None:
            continue
        if key in _LISTS:
            if not isinstance(value, list | tuple):
                raise InputError(f"{key}: must be a list of tables; head each one with [[{key}]]")
            value = [folded(entry, key, f"{key}.{i}.") for i, entry in enumerate(value, 1)]
        elif key in KEYS:
            value = folded(value, key, f"{path}{key}.")
        result[key] = value
    return result


def full_key(name: str) -> list[str]:
    """`kd` stands for design.kd, and any other bare key for that of the table that has it."""
    parts = name.strip().split(".")
    if len(parts) == 1 and not _spelling(parts[0], ""):
        if not (homes := _homes(parts[0])):
            everything = (key for keys in KEYS.values() for key in keys)
            raise InputError(f"{name}: unknown key; {suggestion(name, everything)}")
        return [homes[0], parts[0]]
    return parts


def set_key(raw: dict[str, Any], name: str, value: object) -> None:
    """Set a dotted key in folded tables. An entry of a list goes by its number or its name."""
    parts, here, table, path = full_key(name), raw, "", ""
    while True:
        key = _known(parts.pop(0), table, path)
        if not parts:
            here[key] = value
            return
        if key not in KEYS:
            raise InputError(f"{name}: {key} has no keys of its own; set {path}{key} as a whole")
        if key in _LISTS:
            here = _entry(here.get(key) or [], parts.pop(0), key)
            if not parts:
                raise InputError(f"{name}: names a whole entry; add a key, such as .design.kd")
        else:
            here[key] = folded(here.get(key) or {}, key, f"{path}{key}.")
            here = here[key]
        table, path = key, f"{path}{key}."


def _entry(entries: Sequence[dict[str, Any]], word: str, table: str) -> dict[str, Any]:
    for number, entry in enumerate(entries, 1):
        if word.lower() in (str(number), str(entry.get("name")).lower()):
            return entry
    raise InputError(f"{table}.{word}: no such entry; there are {len(entries)}, counted from 1")


def parse_setting(text: str) -> tuple[str, object]:
    """`key=value`, where the value is TOML or else plain text."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip() or not value.strip():
        raise InputError(f"--set {text}: write it as key=value, such as design.kd=12")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return name, value.strip()


_PLAIN_WORDS = {
    "missing": "is missing; add it",
    "float_type": "must be a number, with a decimal point and no quotes",
    "int_type": "must be a whole number",
    "finite_number": "must be a finite number",
    "list_type": "must be a list in square brackets",
    "extra_forbidden": "is not a known key; remove it",
}


def explained(error: ValidationError) -> str:
    """The first of pydantic's complaints, as a key and a remedy."""
    first = error.errors(include_url=False)[0]
    key = ".".join(
        str(part + 1) if isinstance(part, int) else part[:60]
        for part in first["loc"]
        if "[" not in str(part) and part not in ("int", "str")
    )
    message = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
    message = _PLAIN_WORDS.get(first["type"], message[:1].lower() + message[1:])
    found = first["input"]
    if isinstance(found, str | float | bool) or (isinstance(found, int) and abs(found) < 1e30):
        message += f" (found {repr(found)[:40]})"
    return f"{key}: {message}" if key else message


def validated(raw: dict[str, Any]) -> schema.Tables:
    version = raw.get("version", schema.VERSION)
    if isinstance(version, int) and version != schema.VERSION:
        raise InputError(
            f"version: this iqc-tuner reads study files of version {schema.VERSION}; upgrade it"
        )
    try:
        return schema.Tables.model_validate(raw)
    except ValidationError as error:
        raise InputError(explained(error)) from None
