"""Changing one key of a study's tables by its name, as `--set` does."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from studies.errors import InputError, suggestion
from studies.tables.schema import kind_name
from studies.tables.spelling import DOTTED, KEYS, LISTS, folded, homes_of, known, spelling


def full_key(name: str) -> list[str]:
    """`kd` stands for design.kd, and any other bare key for that of the table that has it."""
    parts = [name.strip()] if spelling(name, "design") else name.strip().split(".")
    if len(parts) == 1 and not spelling(parts[0], ""):
        if not (homes := homes_of(parts[0])):
            everything = (key for keys in KEYS.values() for key in keys)
            raise InputError(f"{name}: unknown key; {suggestion(name, everything)}")
        return [homes[0], parts[0]]
    return parts


def set_key(raw: dict[str, Any], name: str, value: object) -> list[str]:
    """Set a dotted key in folded tables. An entry of a list goes by its number or its name.

    A design value is set for the whole fleet, and NAME.kp for one kind. Returns warnings.
    """
    parts, fleet = full_key(name), _entries(raw, "fleet")
    if not spelling(parts[0], ""):
        for number, entry in enumerate(fleet, 1):
            owner, typed = f"{kind_name(entry.get('name'), number)}.", name.strip()
            key = typed[len(owner) :]
            if typed.lower().startswith(owner.lower()) and (
                "." not in key or spelling(key, "design")
            ):
                parts = ["fleet", str(number), "design", key]
    path = _assign(raw, name, parts, value)
    table, _, key = path.partition(".")
    if table not in ("design", "vehicle", "autopilot"):
        return []
    warnings = []
    for group in LISTS:
        for number, entry in enumerate(_entries(raw, group), 1):
            if not (isinstance(entry.get(table), dict) and key in entry[table]):
                continue
            if (group, table) == ("fleet", "design"):
                entry[table][key] = value
            else:
                own = f"{group}.{number}.{path}"
                warnings.append(f"{path} does not replace {own}; set that one too, if it should.")
    return warnings


def _entries(raw: dict[str, Any], group: str) -> list[dict[str, Any]]:
    """An earlier setting may have put anything here; it is refused when the tables are checked."""
    entries = raw.get(group)
    return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []


def _assign(raw: dict[str, Any], name: str, parts: list[str], value: object) -> str:
    """Returns the key as the schema spells it."""
    here, table, path = raw, "", ""
    while True:
        if table in DOTTED and not spelling(parts[0], table):
            parts = [".".join(parts)]
        key = known(parts.pop(0), table, path)
        if not parts:
            here[key] = value
            return path + key
        if (table, key) == ("autopilot", "parameters"):
            before = here.get(key, [])
            here[key] = [
                *(before if isinstance(before, list) else [before]),
                {".".join(parts): value},
            ]
            return path + key
        if key not in KEYS:
            raise InputError(f"{name}: {key} has no keys of its own; set {path}{key} as a whole")
        if key in LISTS:
            here = _entry(_entries(here, key), parts.pop(0), key)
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
    # TOML wants a digit on each side of a decimal point, which nobody types in a shell.
    padded = re.sub(r"(?<![\w.])(?=\.\d)|(?<=\d\.)(?!\d)", "0", value)
    for spelt in (value, padded):
        with suppress(ValueError, RecursionError):
            if len(document := tomllib.loads(f"value = {spelt}")) == 1:
                return name, document["value"]
    return name, value.strip()
