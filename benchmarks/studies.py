"""The studies' speed, beside LR-FHSS-sim if it is importable, and beside batched NumPy."""

import importlib.util
import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import lorafhss
from gnuradio.lorafhss.studies.allocation import all_mixes


def timed(job: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float]:
    started = time.process_time()
    return job(*arguments, **settings), time.process_time() - started


def numpy_ber(sf: int, antennas: int, fading: bool, snr_db: float, symbols: int) -> float:
    """The same simulation, in single precision and in batches that fit the cache."""
    from scipy.fft import fft

    rng, chips, wrong = np.random.default_rng(1), 2**sf, 0
    table = lorafhss.css_modulate(np.arange(chips), sf).reshape(chips, chips)
    batch = 2**16 // chips // antennas

    def gaussian(*shape: int) -> np.ndarray:
        return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]

    for _ in range(symbols // batch):
        sent = rng.integers(chips, size=batch, dtype=np.int32)
        gains = gaussian(antennas, batch, 1) * 0.5**0.5 if fading else np.ones((antennas, 1, 1), np.complex64)
        received = (
            gains * table[sent] + gaussian(antennas, batch, chips) * (0.5 * 10 ** (-snr_db / 10)) ** 0.5
        )
        decided = (
            abs(fft((gains.conj() * received).sum(axis=0) * table[0].conj())).argmax(axis=1).astype(np.int32)
        )
        wrong += np.unpackbits((decided ^ sent).view(np.uint8)).sum()
    return wrong / (symbols * sf)


def ber() -> None:
    for sf, antennas, channel, snr, symbols in [
        (7, 1, "awgn", -9, 2**19),
        (7, 2, "rayleigh", -6, 2**18),
        (10, 4, "rayleigh", -20, 2**14),
    ]:
        (ours,), fast = timed(
            lorafhss.ber_study, snr, sf=sf, antennas=antennas, channel=channel, symbols=symbols, workers=1
        )
        theirs, slow = timed(numpy_ber, sf, antennas, channel == "rayleigh", snr, symbols)
        print(f"ber SF{sf}, {antennas} antennas, {channel}: {ours['ber']:.4f} in {fast:.2f} s;", end=" ")
        print(f"NumPy {theirs:.4f} in {slow:.2f} s, or {slow / fast:.1f} times as long")


def network() -> None:
    for receiver, base in [("plain", "core"), ("acrda", "acrda")]:
        (row,), seconds = timed(lorafhss.network_study, 80_000, receiver=receiver, workers=1)
        print(f"{receiver}: {row['simulated']:.3f} at {row['sent'] / seconds:,.0f} packets a CPU second")
        if importlib.util.find_spec("lrfhss"):
            from lrfhss.run import Settings, run_sim

            ((success,), _, (sent,)), slow = timed(run_sim, Settings(number_nodes=80_000 // 8, base=base))
            ratio = row["sent"] / seconds / (sent / slow)
            print(f"  LR-FHSS-sim: {success:.3f} at {sent / slow:,.0f}; ours is {ratio:.0f} times as fast")


def scaling() -> None:
    for devices, hours in [(80_000, 1), (80_000, 10), (1_000_000, 1)]:
        _, seconds = timed(lorafhss.network_study, devices, duration=3600 * hours, workers=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"{devices} devices for {hours} h: {seconds:.2f} CPU s, {peak} MB")


lorafhss.network_study(1, duration=1)  # loads SciPy
scaling()
network()
all_mixes.cache_clear()
print(f"one allocation: {timed(lorafhss.allocation_study, 100_000)[1]:.2f} s")
ber()
