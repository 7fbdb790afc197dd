"""Our Fourier transform beside FFTW's, with the estimated plans that give the same rounding in every run."""

import time
from collections.abc import Iterator

import numpy as np
from gnuradio.lorafhss import _core
from tables import Options, Row

SIZES = 128, 1024, 4096, 32_768, 262_144


def nanoseconds_a_sample(size: int, by_fftw: bool, samples: int) -> float:
    def seconds(repeats: int) -> float:
        started = time.process_time()
        _core.transform(np.ones(size, np.complex64), by_fftw=by_fftw, repeats=repeats)
        return time.process_time() - started

    repeats = max(1, samples // size)
    return (
        1e9 * (min(seconds(repeats) for _ in range(3)) - min(seconds(0) for _ in range(3))) / (repeats * size)
    )


def transforms(options: Options) -> Iterator[Row]:
    yield "Size", *(f"{size:,}" for size in SIZES)
    for name, by_fftw in [("Ours", False), ("FFTW", True)]:
        yield name, *(f"{nanoseconds_a_sample(size, by_fftw, options.count(10**8)):.2f} ns" for size in SIZES)
