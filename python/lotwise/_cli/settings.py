"""Merges flags with a settings file, and reads their values."""

import os
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from lotwise._base.checks import refuse, trusted
from lotwise._base.errors import InputError
from lotwise._cli.options import OPTIONS, Option
from lotwise._files.decoding import decode, read_bytes
from lotwise._files.numerals import parse

OBJECTIVES = ("risk_aversion", "max_std", "min_return")
_BY_NAME = {option.name: option for option in OPTIONS}
_GROUPS = ("account", "objective", "limits", "fees", "files")


def merge(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were given, by name."""
    given = {
        option.name: _value(option, flags[option.name], option.flag)
        for option in OPTIONS
        if flags[option.name] not in (None, ())
    }
    saved = {} if flags["settings"] is None else _read(flags["settings"])
    # A flag also overrides the file's other ways to say the same.
    if given.keys() & OBJECTIVES:
        saved = {name: value for name, value in saved.items() if name not in OBJECTIVES}
    saved = {
        name: value
        for name, value in saved.items()
        if re.sub("^(buy|sell)_fee", "fee", name) not in given
    }
    pairs = {
        name: saved[name] | given[name]
        for name in saved.keys() & given.keys()
        if _BY_NAME[name].kind == "pairs"
    }
    return saved | given | pairs


def _read(path: str) -> dict[str, Any]:
    import tomllib
    from difflib import get_close_matches

    data = read_bytes(path)
    if len(data) > 2**20:
        raise InputError(f"{path}: a settings file is limited to 1 MB")
    try:
        text = decode(data, path, None, lambda _: 0)
    except InputError:
        # The encoding of a comment does not matter.
        with trusted():
            text = decode(
                re.sub(rb"(?m)^([^\"'#\r\n]*)#[^\r\n]*", rb"\1", data), path, None, lambda _: 0
            )
    # Forgive what pasting leaves behind, and a percentage without quotes.
    text = re.sub(r"(?m)^```.*$", "", text.replace("\xa0", " "))
    text = re.sub(r"(?m)^([^=\n#]+= *)([-+]?[0-9.]+ ?%)", r'\1"\2"', text)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    entries = [
        (key, value)
        for key, value in table.items()
        if key not in _GROUPS or not isinstance(value, dict)
    ]
    entries += [
        entry
        for group in _GROUPS
        if isinstance(table.get(group), dict)
        for entry in table[group].items()
    ]
    settings, faults = {}, []
    for key, value in entries:
        name = key.lower().replace("-", "_")
        try:
            if name not in _BY_NAME:
                hints = "".join(
                    f" Did you mean {hint}?" for hint in get_close_matches(name, _BY_NAME, 1)
                )
                raise InputError(f"{path}: {key!r} is not a setting.{hints}")
            if name in settings:
                raise InputError(f"{path}: {name} is set twice")
            settings[name] = _value(_BY_NAME[name], value, f"{path}: {key}", os.path.dirname(path))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return settings


def _value(option: Option, value: Any, place: str, folder: str = "") -> Any:
    if option.kind == "pairs":
        return _pairs(option, value, place)
    if option.kind in ("number", "fraction"):
        return _number(value, place, fraction=option.kind == "fraction")
    if option.kind == "flag":
        word = str(value).lower()
        return (
            word == "true" if word in ("true", "false") else refuse(place, "true or false", value)
        )
    values = value if option.repeats and isinstance(value, list | tuple) else [value]
    if not all(isinstance(each, str) and each for each in values):
        refuse(place, "text that is not empty", value)
    if option.kind == "file":
        paths = [os.path.join(folder, os.path.expanduser(each)) for each in values]
        return paths if option.repeats else paths[0]
    return unicodedata.normalize("NFKC", value).strip().lower() if option.kind == "word" else value


def _number(value: Any, place: str, *, fraction: bool) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and re.fullmatch("[0-9]{1,20}", value):
        return int(value)
    numeral = parse(value.replace("_", "")) if isinstance(value, str) else None
    if numeral is None or "." not in numeral.readings or (numeral.is_percent and not fraction):
        refuse(
            place,
            "a fraction such as 0.08 or 8%" if fraction else "a number such as 2500 or 2,500.50",
            value,
        )
    if numeral.is_ambiguous and (
        ("," in value) if fraction else ("." in value and value.endswith("000"))
    ):
        refuse(place, "written without a mark that could be for decimals or for thousands", value)
    return numeral.readings["."]


def _pairs(option: Option, value: Any, place: str) -> dict[str | None, Any]:
    """A cap for every sector has the key None."""
    entries: list[tuple[str | None, Any]] = list(value.items()) if isinstance(value, dict) else []
    for entry in (
        [] if isinstance(value, dict) else value if isinstance(value, list | tuple) else [value]
    ):
        key, sign, rest = (
            str(entry).rpartition("=")
            if option.name == "max_sector_weight"
            else str(entry).partition("=")
        )
        entries.append((key.strip(), rest.strip()) if sign else (None, entry))
    if option.name == "max_sector_weight":
        return {key: _number(cap, place, fraction=True) for key, cap in entries}
    headers: dict[str | None, Any] = {}
    for field, header in entries:
        if field is None:
            refuse(place, "FIELD=HEADER", header)
        headers.setdefault(field, []).extend(header if isinstance(header, list) else [header])
    return headers
