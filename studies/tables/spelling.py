"""Keys as people type them: folded to the schema's spelling, and checked."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from studies.errors import InputError, suggestion
from studies.tables import schema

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
    "autopilot": [*schema.AutopilotTable.model_fields, "robot"],
    "flight": list(schema.FlightTable.model_fields),
    "modes": _OVERRIDE,
    "fleet": [*_OVERRIDE, "autopilot", "agents"],
}
"""The keys of each table. Those not in the schema name files, and go once these are read.

A bare key stands for that of the first table that has it, so a new table goes after the old ones.
"""
LISTS = ("modes", "fleet")
DOTTED = ("design", "search")
"""The tables whose keys may hold a dot, as a firmware's parameters do."""


def spelling(word: object, table: str) -> str | None:
    wanted = str(word).strip().lower().replace("-", "_")
    return next((key for key in KEYS[table] if key.lower() == wanted), None)


def homes_of(word: str) -> list[str]:
    return [t for t in KEYS if t and t not in LISTS and spelling(word, t)]


def known(word: object, table: str, path: str) -> str:
    if key := spelling(word, table):
        return key
    homes = homes_of(str(word))
    if homes and table in LISTS:
        remedy = f"write it as {homes[0]}.{word}"
    else:
        remedy = f"it belongs under [{homes[0]}]" if homes else suggestion(str(word), KEYS[table])
    raise InputError(f"{path}{str(word)[:60]}: unknown key; {remedy}")


def _joined(raw: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `ctrlMel.kp_xy` with no quotes as a table within the table."""
    for word, value in raw.items():
        if isinstance(value, Mapping) and value and not spelling(word, "design"):
            yield from ((f"{word}.{inner}", item) for inner, item in value.items())
        else:
            yield word, value


def folded(raw: Mapping[str, Any], table: str = "", path: str = "") -> dict[str, Any]:
    """A copy with every key spelt as in the schema. An unknown key is an error."""
    if not isinstance(raw, Mapping):
        raise InputError(f"{path[:-1]}: must be a table; write [{table}] on a line of its own")
    result: dict[str, Any] = {}
    for word, value in _joined(raw) if table in DOTTED else raw.items():
        key = known(word, table, path)
        if key in result:
            raise InputError(f"{path}{key}: is given twice, in different spellings; keep one")
        if value is None:
            continue
        if key in LISTS:
            if not isinstance(value, list | tuple):
                raise InputError(f"{key}: must be a list of tables; head each one with [[{key}]]")
            value = [folded(entry, key, f"{key}.{i}.") for i, entry in enumerate(value, 1)]
        elif key in KEYS:
            value = folded(value, key, f"{path}{key}.")
        result[key] = value
    return result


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
    version = raw.get("version", 1)
    if type(version) is int and not 1 <= version <= schema.VERSION:
        raise InputError(
            f"version: this iqc-tuner reads study files up to version {schema.VERSION}; upgrade it"
        )
    try:
        # What a study holds decides its version, whatever the file says.
        return schema.Tables.model_validate(raw | {"version": 1} if version == 2 else raw)
    except ValidationError as error:
        raise InputError(explained(error)) from None
