"""The columns of a drive or drone log."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt

from ..text_table import AmbiguousNumber, Table, decimal_marks, parse_number, plain_numbers, read_table, words
from ..unused import warn
from .path_loss import EARTH_RADIUS, MAX_DISTANCE, Floats

# The usual names, in English and Portuguese, without spaces. An earlier one is preferred.
NAMES = {
    "rssi": "rssi packetrssi pktrssi rxrssi lorarssi rss rxpower receivedpower signalstrength",
    "snr": "snr lsnr packetsnr pktsnr rxsnr lorasnr",
    "distance": "distance dist distancia grounddistance range slantrange",
    "lat": "lat latitude gpslat gpslatitude",
    "lon": "lon lng long longitude gpslon gpslng gpslongitude",
    "time": "time timestamp rxtime datetime millis elapsed tempo hora t",
    "counter": "counter framecounter packetcounter fcnt seq sequence packet packetnumber packetid "
    "count pacote contador",
    "run": "run flight voo medicao devaddr device deviceid",
    "tx_power": "txpower transmitpower txpwr ptx outputpower power potencia",
}
SCALES = {
    "distance": {"m": 1, "km": 1e3, "ft": 0.3048, "mi": 1609.344},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6},
}
UNITS = {
    "dbm",
    "db",
    "deg",
    "degrees",
    "graus",
    "utc",
    "meters",
    "metres",
    "sec",
    *SCALES["distance"],
    *SCALES["time"],
}
PLAUSIBLE = {
    "rssi": (-200, 30),
    "snr": (-60, 80),
    "distance": (1e-3, MAX_DISTANCE),
    "lat": (-90, 90),
    "lon": (-180, 360),
}
# What programs log for a packet without an RSSI: zero, all ones, the least byte, or an empty register.
PLACEHOLDERS = 0, 1, -1, -127, -128, -139, -157, -164, -200
PLACEHOLDER_GAP_DB = 10  # from the nearest other value
VAGUE_POWER_NAMES, TX_POWER_RANGE = ("power", "potencia"), (-20, 40)
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap])?", re.IGNORECASE)
DAY = 86_400


@dataclass(frozen=True)
class Log:
    """The usable rows. A column that the log lacks, or an optional cell that is unusable, is NaN."""

    values: dict[str, Floats]
    runs: list[str]
    columns: dict[str, str]
    skipped: dict[str, int]  # by cause, which names the first line that it applies to


def _split_unit(name: str) -> tuple[str, str]:
    parts = words(re.sub(r"(?i)\bd[\W_]*bm\b", "dbm", name))
    unit = parts.pop() if len(parts) > 1 and parts[-1] in UNITS else ""
    return "".join(parts), "ms" if parts == ["millis"] else unit


def _find(header: list[str], role: str, chosen: Mapping[str, str]) -> list[int]:
    if role in chosen:
        return [index for index, name in enumerate(header) if words(name) == words(chosen[role])]
    stems = [_split_unit(name)[0] for name in header]
    usual = next((name for name in NAMES[role].split() if name in stems), None)
    return [index for index, stem in enumerate(stems) if stem == usual]


def _locate(path: Path, table: Table, chosen: Mapping[str, str]) -> dict[str, int]:
    where = f"{path}, line {table.header_line}"
    present = ", ".join(repr(name[:30]) for name in table.header[:30])
    places = {}
    for role in NAMES:
        found = _find(table.header, role, chosen)
        if len(found) > 1:
            names = " and ".join(repr(table.header[index]) for index in found)
            raise ValueError(
                f"{where}: both {names} could be the {role}; rename one, or give --column {role}=NAME"
            )
        if found:
            places[role] = found[0]
        elif role in chosen or role == "rssi":
            raise ValueError(
                f"{where}: no column for {chosen.get(role, role)} among {present}; give --column {role}=NAME"
            )
    if "distance" in places and not {"lat", "lon"} <= chosen.keys():
        return {role: place for role, place in places.items() if role not in ("lat", "lon")}
    if not {"lat", "lon"} <= places.keys():
        raise ValueError(
            f"{where}: no distance, or latitude and longitude, among {present}; give --column distance=NAME"
        )
    return {role: place for role, place in places.items() if role != "distance"}


def _numbers(path: Path, table: Table, role: str, place: int, decimal: str | None) -> Floats:
    cells = table.column(place)
    if not decimal:
        marks = decimal_marks(cells) or decimal_marks([cell for _, row in table.rows[:2000] for cell in row])
        if not marks and (role in ("rssi", "snr", "lat", "lon")):  # none of these reaches a thousand
            marks = set(re.findall("[.,]", "".join(cells)))
        if not marks and table.delimiter == "," and not any("," in cell for cell in cells):
            marks = {"."}
        decimal = marks.pop() if len(marks) == 1 else None
    column_unit, scales, values = _split_unit(table.header[place])[1], SCALES.get(role, {}), list[float]()
    if (plain := plain_numbers(cells, decimal)) is not None:
        return np.nan_to_num(plain, nan=math.nan, posinf=math.nan, neginf=math.nan) * scales.get(
            column_unit, 1
        )
    try:
        for cell in cells:
            parsed = parse_number(cell, decimal)
            values.append(parsed[0] * scales.get(parsed[1] or column_unit, 1) if parsed else math.nan)
    except AmbiguousNumber:
        raise ValueError(
            f"{path}, line {table.rows[len(values)][0]}: {cell!r} could have a decimal mark "
            "or a thousands separator; give --decimal . or --decimal ,"
        ) from None
    return np.where(np.isfinite(values), values, math.nan)


def _seconds_of_day(hour: str, minute: str, second: str | None, half: str | None) -> float:
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))


def _times(path: Path, table: Table, place: int, decimal: str | None) -> Floats:
    """Only differences matter, so of a date and time just the time is read, and no date can be misread."""
    clocks = (CLOCK.search(cell) if ":" in cell else None for cell in table.column(place))
    seconds = np.array([_seconds_of_day(*clock.groups()) if clock else math.nan for clock in clocks])
    if (known := np.isfinite(seconds)).any():
        seconds[known] = np.unwrap(seconds[known], period=DAY)
        return seconds
    seconds = _numbers(path, table, "time", place, decimal)
    if len(known_values := seconds[np.isfinite(seconds)]):
        if known_values.min() > 1e11:  # milliseconds since 1970
            return seconds / 1e3
        if known_values.min() > 20_000 and known_values.max() < 80_000 and np.ptp(known_values) < 2:
            return seconds * DAY  # a spreadsheet's days since 1900
    return seconds


def haversine(latitude: Floats, longitude: Floats, origin: tuple[float, float]) -> Floats:
    lat, lon, lat0, lon0 = np.radians(latitude), np.radians(longitude), *np.radians(origin)
    chord = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(chord.clip(0, 1)))


def _warn_if_swapped(path: Path, latitude: Floats, longitude: Floats, origin: tuple[float, float]) -> None:
    nearest, swapped = (haversine(latitude, longitude, at).min() for at in (origin, (origin[1], origin[0])))
    if nearest > 10 * swapped + 1000:
        warn(
            f"{path} stays {nearest / 1e3:.0f} km from the transmitter, but comes within "
            f"{swapped / 1e3:.1f} km with latitude and longitude swapped; --tx-position is LAT,LON"
        )


def _placeholders(rssi: Floats) -> npt.NDArray[np.bool_]:
    """A value that is often a placeholder counts as one only where no real reading comes near it."""
    real = rssi[~np.isin(rssi, PLACEHOLDERS) & (rssi > PLAUSIBLE["rssi"][0]) & (rssi < PLAUSIBLE["rssi"][1])]
    lone = [value for value in PLACEHOLDERS if not (abs(real - value) < PLACEHOLDER_GAP_DB).any()]
    return np.isin(rssi, lone) & (len(real) > 0)


def _faults(table: Table, places: Mapping[str, int], values: Mapping[str, Floats]) -> list[str]:
    """Why each row is unusable, or nothing."""
    width = max(index for index, name in enumerate(table.header) if name) + 1
    faults = [
        "more cells than the header has" if len(row) > width and any(row[width:]) else ""
        for _, row in table.rows
    ]
    failed = {
        f"no usable {role}": ~((values[role] >= low) & (values[role] <= high))
        for role, (low, high) in PLAUSIBLE.items()
        if role in places and not (role == "snr" and np.isnan(values[role]).all())
    }
    failed["a placeholder for the rssi"] = _placeholders(values["rssi"])
    failed["no GPS fix"] = (values["lat"] == 0) & (values["lon"] == 0)
    failed["at the transmitter's own position"] = values["distance"] < PLAUSIBLE["distance"][0]
    for cause, rows in failed.items():
        for index in np.flatnonzero(rows):
            faults[index] = faults[index] or cause
    return faults


def read_log(
    path: Path,
    chosen: Mapping[str, str],
    tx_position: tuple[float, float] | None,
    decimal: str | None,
    encoding: str | None,
    power_is_given: bool,
) -> Log:
    if unknown := chosen.keys() - NAMES.keys():
        raise ValueError(f"a column's role must be one of {', '.join(NAMES)}, not {min(unknown)!r}")
    table = read_table(
        path, lambda header: sum(bool(_find(header, role, chosen)) for role in NAMES), encoding
    )
    places = _locate(path, table, chosen)
    values = {role: np.full(len(table.rows), math.nan) for role in NAMES}
    for role in places.keys() - {"run"}:
        place = places[role]
        values[role] = (
            _times(path, table, place, decimal)
            if role == "time"
            else _numbers(path, table, role, place, decimal)
        )
    if "tx_power" in places and "tx_power" not in chosen:
        # A column called just "power" may be the one received.
        is_vague = _split_unit(table.header[places["tx_power"]])[0] in VAGUE_POWER_NAMES
        powers = values["tx_power"]
        if is_vague and (
            power_is_given or ((powers < TX_POWER_RANGE[0]) | (powers > TX_POWER_RANGE[1])).any()
        ):
            del places["tx_power"]
            powers[:] = math.nan
    if "distance" in places and tx_position:
        warn(f"tx_position is not used, since {path} has distances")
    if "distance" not in places:
        if tx_position is None:
            raise ValueError(f"{path} has positions and no distances; give --tx-position LAT,LON")
        values["distance"] = haversine(values["lat"], values["lon"], tx_position)

    faults = _faults(table, places, values)
    skipped = {
        f"{cause}, first on line {table.rows[faults.index(cause)][0]}": count
        for cause, count in Counter(filter(None, faults)).items()
    }
    usable = np.array([not fault for fault in faults], bool)
    if not usable.any():
        raise ValueError(f"{path} has no usable row: {'; '.join(skipped) or 'there is only the header'}")
    if "distance" not in places and tx_position:
        _warn_if_swapped(path, values["lat"][usable], values["lon"][usable], tx_position)
    runs = table.column(places["run"]) if "run" in places else [""] * len(usable)
    return Log(
        {role: column[usable] for role, column in values.items()},
        list(itertools.compress(runs, usable.tolist())),
        {role: table.header[place] for role, place in places.items()},
        skipped,
    )
