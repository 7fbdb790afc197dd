"""Orbital elements from text: two or three lines for each satellite, or CelesTrak's OMM as JSON or CSV."""

import csv
import itertools
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from ..text_table import read_text

Source = str | os.PathLike[str]  # a file, or its text
LINE_LENGTH, MOST_NAMED = 69, 6
UNIX_EPOCH, UNIX_EPOCH_JD = datetime(1970, 1, 1, tzinfo=timezone.utc), 2440587.5
ELEMENT_LINE = re.compile(r"([12]) ([ \dA-Z][ \d]{3}\d)[A-Z ] ")
OMM_DEFAULTS = {
    "CLASSIFICATION_TYPE": "U",
    "OBJECT_ID": "",
    "EPHEMERIS_TYPE": 0,
    "ELEMENT_SET_NO": 0,
    "REV_AT_EPOCH": 0,
    "MEAN_MOTION_DOT": 0,
    "MEAN_MOTION_DDOT": 0,
}


def utc(moment: str | datetime) -> datetime:
    """From ISO 8601 or a datetime. Without a zone it is UTC."""
    if isinstance(moment, str):
        text = re.sub(r"\s*(Z|UTC)$", "+00:00", moment.strip(), flags=re.IGNORECASE)
        try:  # Python 3.10 reads only three or six decimals
            moment = datetime.fromisoformat(re.sub(r"\.(\d+)", lambda m: f".{m[1]:0<6.6}", text))
        except ValueError:
            raise ValueError(f"{moment!r} is not a time such as 2022-11-18T07:03:30Z") from None
    if not isinstance(moment, datetime):
        raise ValueError(f"a time must be ISO 8601 text or a datetime, not {type(moment).__name__}")
    return moment.astimezone(timezone.utc) if moment.tzinfo else moment.replace(tzinfo=timezone.utc)


@dataclass(frozen=True)
class Elements:
    name: str
    number: str
    where: str  # in the text, for errors
    fields: tuple[str, str] | Mapping[str, Any]

    def __str__(self) -> str:
        return f"{self.name} ({self.number})" if self.name else self.number

    def model(self) -> Any:
        """A Satrec of the sgp4 package."""
        try:
            from sgp4 import api, omm
        except ImportError:
            raise ValueError(
                "orbital elements need the sgp4 package, which Debian calls python3-sgp4"
            ) from None
        if isinstance(self.fields, tuple):
            for line in self.fields:
                self._check(line)
            return api.Satrec.twoline2rv(*self.fields)
        try:
            epoch = utc(str(self.fields["EPOCH"])).strftime("%Y-%m-%dT%H:%M:%S.%f")
            # The model has room for numbers of five digits only, and does not use them.
            omm.initialize(
                model := api.Satrec(), {**OMM_DEFAULTS, **self.fields, "EPOCH": epoch, "NORAD_CAT_ID": 0}
            )
        except KeyError as error:
            raise ValueError(f"{self.where}: it has no {error.args[0]}") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"{self.where}: {error}") from None
        return model

    def epoch(self) -> datetime:
        model = self.model()
        return UNIX_EPOCH + timedelta(days=model.jdsatepoch - UNIX_EPOCH_JD + model.jdsatepochF)

    def _check(self, line: str) -> None:
        if len(line) != LINE_LENGTH:
            raise ValueError(
                f"{self.where}: its line {line[0]} has {len(line)} characters and not {LINE_LENGTH}; "
                "was it cut, or were spaces lost in pasting?"
            )
        total = sum(int(mark) if mark in "0123456789" else mark == "-" for mark in line[:-1]) % 10
        if str(total) != line[-1]:
            raise ValueError(
                f"{self.where}: its line {line[0]} has the checksum {line[-1]}, and adds up to {total}"
            )


def _from_lines(text: str, origin: str) -> Iterator[Elements]:
    lines = [
        (n, line.strip()) for n, line in enumerate(text.replace("\xa0", " ").split("\n"), 1) if line.strip()
    ]
    found = [ELEMENT_LINE.match(line) for _, line in lines]
    for index, first in enumerate(found):
        if not first or first[1] != "1":
            continue
        number, where = first[2].strip().lstrip("0"), f"{origin}, line {lines[index][0]}"
        second = found[index + 1] if index + 1 < len(found) else None
        if not second or second.groups() != ("2", first[2]):
            raise ValueError(f"{where}: line 2 of satellite {number} does not follow its line 1")
        name = lines[index - 1][1].removeprefix("0 ") if index and not found[index - 1] else ""
        yield Elements(name, number, where, (lines[index][1], lines[index + 1][1]))


def _from_omm(text: str, origin: str) -> Iterator[Elements]:
    if text.startswith(("[", "{")):
        try:
            records = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{origin} is not valid JSON: {error}") from None
    else:
        lines = list(itertools.dropwhile(lambda line: "MEAN_MOTION" not in line.upper(), text.split("\n")))
        records = list(csv.DictReader(lines, delimiter=max(",;\t", key=lines[0].count)))
    for index, record in enumerate(records if isinstance(records, list) else [records], 1):
        if not isinstance(record, dict):
            raise ValueError(f"{origin}, entry {index}: it is not an object with elements")
        fields = {str(key).strip().upper(): value for key, value in record.items() if value not in (None, "")}
        name, number = (str(fields.get(key, "")).strip() for key in ("OBJECT_NAME", "NORAD_CAT_ID"))
        if number or "EPOCH" in fields:
            yield Elements(name, number.lstrip("0"), f"{origin}, entry {index}", fields)


def _read(source: Source) -> tuple[list[Elements], str]:
    is_text = isinstance(source, str) and (
        "\n" in source or "\r" in source or source.lstrip()[:2] in ("[{", '{"')
    )
    origin = "the elements" if is_text else os.fspath(source)
    text = re.sub("\r\n?", "\n", str(source)) if is_text else read_text(Path(source), None)
    text = text.lstrip("\ufeff")
    is_omm = "MEAN_MOTION" in text.upper() and not text.lstrip().startswith("<")
    return list(_from_omm(text.strip(), origin) if is_omm else _from_lines(text, origin)), origin


def _listed(candidates: list[Elements]) -> str:
    names = list(dict.fromkeys(map(str, candidates)))
    return ", ".join(names[:MOST_NAMED]) + (
        f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else ""
    )


def read_elements(source: Source, satellite: str | int | None, moment: datetime) -> Elements:
    """`satellite` is a number, a name, or a part of one. Of its sets, the nearest in time is taken."""
    every, origin = _read(source)
    if not every:
        raise ValueError(f"{origin} holds neither two-line elements nor OMM as JSON or CSV")
    wanted = "" if satellite is None else str(satellite).strip().lower()
    exact = [
        one
        for one in every
        if wanted in (one.name.lower(), one.number.lower()) or wanted.lstrip("0") == one.number
    ]
    chosen = (exact if wanted else []) or [one for one in every if wanted in one.name.lower()]
    if not chosen:
        raise ValueError(f"{origin} has no satellite {satellite!r}, only {_listed(every)}")
    if len({one.number or one.name for one in chosen}) > 1:
        raise ValueError(f"choose the satellite by its name or number, among {_listed(chosen)}")
    return min(chosen, key=lambda one: abs(one.epoch() - moment))
