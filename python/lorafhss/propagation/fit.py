"""Ribeiro's method: how well each model explains the path loss in a log."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from .. import checks
from ..signatures import public
from ..unused import warn
from .log import Log, read_log
from .path_loss import Floats, Link, free_space_db

SMOOTHING_ROWS = 5
SHORTEST_RUN = 8
DEFAULT_BINS, USUAL_TX_POWER_DBM = 100, 14.0
HIGHEST_EXPONENT, HIGHEST_GAIN_DB = 8, 20  # beyond a dense building's, and two rays' with good antennas
TIDE_REACH, TIDE_STEP = 5.0, 0.02
Indices = npt.NDArray[np.intp]


def signal_power(rssi: Floats, snr: Floats) -> Floats:
    """RSSI includes the noise. Without an SNR it is taken as it is."""
    return np.where(np.isnan(snr), rssi, rssi + snr - 10 * np.log10(1 + 10 ** (snr / 10)))


def smoothed_speeds(times: Floats, distances: Floats) -> Floats:
    """The speed from each row to the next. GPS errors make spikes, so outliers are replaced."""
    steps = np.diff(times)
    speeds = np.diff(distances) / np.where(steps > 0, steps, np.nan)
    if np.isnan(speeds).all():
        return np.zeros(len(steps))
    low, high = np.nanpercentile(speeds, [25, 75])
    fence = 1.5 * (high - low) + 1e-9
    good = (speeds >= low - fence) & (speeds <= high + fence)
    filled = np.interp(np.arange(len(speeds)), np.flatnonzero(good), speeds[good])
    return np.convolve(
        np.pad(filled, SMOOTHING_ROWS // 2, "edge"), np.full(SMOOTHING_ROWS, 1 / SMOOTHING_ROWS), "valid"
    )


def _restarts(clock: Floats) -> Iterator[int]:
    """Where a counter or clock falls most of the way back, as a row slightly out of order does not."""
    first = highest = np.nan
    rows, known = 0, np.flatnonzero(np.isfinite(clock))
    for index, value in zip(known.tolist(), clock[known].tolist(), strict=True):
        if rows >= SHORTEST_RUN and value < (first + highest) / 2:
            yield index
            rows = 0
        first, highest = (first, max(highest, value)) if rows else (value, value)
        rows += 1


def split_runs(log: Log) -> Iterator[Indices]:
    """The rows of each run, in order of time."""
    names, clocks = np.array(log.runs), [log.values["time"], log.values["counter"]]
    for name in dict.fromkeys(log.runs):
        rows = np.flatnonzero(names == name)
        if sum(np.nansum(np.sign(np.diff(clock[rows]))) for clock in clocks) < 0:  # newest first
            rows = rows[::-1]
        for run in np.split(rows, sorted({index for clock in clocks for index in _restarts(clock[rows])})):
            yield run[np.argsort(clocks[0][run], kind="stable")] if np.isfinite(clocks[0][run]).all() else run


def _measure(log: Log, rows: Indices, tx_power_dbm: float, antenna_gain_db: float) -> dict[str, Floats]:
    values = {role: column[rows] for role, column in log.values.items()}
    sent = np.where(np.isnan(values["tx_power"]), tx_power_dbm, values["tx_power"])
    times, distances = values["time"], values["distance"]
    speeds, travelled = np.full(len(rows), np.nan), distances - distances[0]
    if len(timed := np.flatnonzero(np.isfinite(times))) > 1:
        smooth = smoothed_speeds(times[timed], distances[timed])
        speeds[timed[1:]] = smooth
        travelled[timed] = travelled[timed[0]] + np.cumsum(np.append(0, smooth * np.diff(times[timed])))
    loss = sent + antenna_gain_db - signal_power(values["rssi"], values["snr"])
    return {
        "distance": distances,
        "loss": loss,
        "speed": speeds,
        "travelled": travelled,
        "counter": values["counter"],
    }


def _averager(distances: Floats, runs: Indices, bin_width: float) -> Callable[[Floats], Floats]:
    """Averages within each run's distance bins and then over the runs, so that a slow run counts no more."""
    bins = np.unique(np.floor(distances / bin_width + 1e-9), return_inverse=True)[1]
    cells = np.unique(bins * (runs.max() + 1) + runs, return_inverse=True)[1]
    weights = 1 / np.bincount(cells)[cells]
    return lambda values: np.bincount(bins, values * weights) / np.bincount(bins, weights)


def _score(measured: Floats, predicted: Floats) -> dict[str, Any]:
    error = measured - predicted
    return {
        "rmse_db": float(np.sqrt(np.mean(error**2))),
        "offset_db": float(error.mean()),
        "rmse_with_offset_db": float(error.std()),
        "curve_db": predicted + error.mean(),
    }


def _log_distance(measured: Floats, decibel_metres: Floats, frequency_hz: float) -> dict[str, Any]:
    """Without an offset the line starts from free space at 1 m. Either way its exponent is fitted."""
    excess = measured - (anchor := free_space_db(1.0, frequency_hz))
    anchored = excess @ decibel_metres / (decibel_metres @ decibel_metres)
    exponent = float(np.polyfit(decibel_metres, excess, 1)[0])
    without = _score(measured, anchor + anchored * decibel_metres)["rmse_db"]
    return _score(measured, anchor + exponent * decibel_metres) | {"rmse_db": without, "exponent": exponent}


def _packet_loss(runs: Sequence[Mapping[str, Floats]]) -> float | None:
    counters = [np.unique(run["counter"][np.isfinite(run["counter"])]) for run in runs]
    expected = sum(np.ptp(counter) + 1 for counter in counters if len(counter))
    return float(1 - sum(map(len, counters)) / expected) if expected else None


def _warn_of_the_impossible(models: Mapping[str, Mapping[str, Any]], distances: Floats) -> None:
    if not 0 < (exponent := models["log-distance"]["exponent"]) < HIGHEST_EXPONENT:
        warn(
            f"a path loss exponent of {exponent:.3g} cannot be; the distances run from {distances.min():.0f} "
            f"to {distances.max():.0f} m, so check them, their unit and the transmitter's position"
        )
    if (gain := -models["free-space"]["offset_db"]) > HIGHEST_GAIN_DB:
        warn(
            f"the loss is {gain:.0f} dB below free space; check the distances, the power and the antenna gain"
        )


@public(Link)
def fit_log(
    logs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    tx_position: tuple[float, float] | None = None,
    tx_power_dbm: float | None = None,
    antenna_gain_db: float = 0.0,
    bin_width: float | None = None,
    fit_tide: bool = False,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **link: Any,
) -> dict[str, Any]:
    """Compares the models with one log or several. docs/channels.md describes the method and the result.

    tx_position: latitude and longitude, for a log without distances
    tx_power_dbm: for rows that do not state it; 14 by default
    antenna_gain_db: of both antennas together
    bin_width: of the distance bins in metres; a hundredth of the route by default
    fit_tide: also find the level of the surface that suits the two-ray model best
    columns: names for roles such as "rssi" and "distance", where the log's are unusual
    decimal, encoding: the decimal mark and the code page, where the log leaves them open
    The other settings are those of `path_loss`.
    """
    geometry = Link(**link)
    power = USUAL_TX_POWER_DBM if tx_power_dbm is None else checks.number("tx_power_dbm", tx_power_dbm)
    levels = power, checks.number("antenna_gain_db", antenna_gain_db)
    if tx_position is not None:
        tx_position = (
            checks.number("latitude", tx_position[0], -90, 90),
            checks.number("longitude", tx_position[1], -180, 360),
        )
    decimal = decimal and checks.choice("decimal", decimal, (".", ","))
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    read = [
        read_log(path, columns or {}, tx_position, decimal, encoding, tx_power_dbm is not None)
        for path in paths
    ]
    stated = np.concatenate([log.values["tx_power"] for log in read])
    if tx_power_dbm is not None and not np.isnan(stated).any():
        warn("tx_power_dbm is not used, since every row states its own")
    powers = np.where(np.isnan(stated), power, stated)
    runs = [_measure(log, rows, *levels) for log in read for rows in split_runs(log)]
    distance, loss, speed, travelled = (
        np.concatenate([run[key] for run in runs]) for key in ("distance", "loss", "speed", "travelled")
    )

    width = (
        max(np.ptp(distance) / DEFAULT_BINS, 1e-3)
        if bin_width is None
        else checks.number("bin_width", bin_width, 1e-3)
    )
    average = _averager(distance, np.repeat(np.arange(len(runs)), [len(run["loss"]) for run in runs]), width)
    if len(measured := average(loss)) < 3:
        raise ValueError(f"a fit needs at least 3 different distances, and the log has {len(measured)}")
    models = {
        "free-space": _score(measured, average(free_space_db(distance, geometry.frequency_hz))),
        "log-distance": _log_distance(measured, average(10 * np.log10(distance)), geometry.frequency_hz),
        "two-ray": _score(measured, average(geometry.two_ray_db(distance))),
        "two-ray-mobility": _score(measured, average(geometry.two_ray_db(distance, travelled))),
    }
    if fit_tide:
        highest = min(geometry.tide + TIDE_REACH, geometry.tx_height, geometry.rx_height) - TIDE_STEP / 2
        fits = (
            _score(measured, average(replace(geometry, tide=tide).two_ray_db(distance)))
            | {"tide": float(tide)}
            for tide in np.arange(geometry.tide - TIDE_REACH, highest, TIDE_STEP)
        )
        models["two-ray-fitted-tide"] = min(fits, key=lambda fit: fit["rmse_with_offset_db"])
    _warn_of_the_impossible(models, distance)
    return {
        "rows": len(distance),
        "tx_power_dbm": (float(powers.min()), float(powers.max())),
        "rows_with_assumed_power": int(np.isnan(stated).sum()),
        "distance_range": (float(distance.min()), float(distance.max())),
        "skipped": {
            f"{path}: {cause}": n
            for path, log in zip(paths, read, strict=True)
            for cause, n in log.skipped.items()
        },
        "columns": read[0].columns,
        "runs": len(runs),
        "packet_loss": _packet_loss(runs),
        "mean_speed": float(np.nanmean(speed)) if np.isfinite(speed).any() else None,
        "distance": average(distance),
        "loss_db": measured,
        "models": models,
    }
