"""Where a recording's power rises, found as it is read."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Samples

BLOCK_SECONDS, LEAST_BLOCK = 0.002, 256
LEAST_BURST_BLOCKS = 5  # so that a click is none
MOST_BLOCKS = 500_000  # of a longer recording only the start is watched
DEVIATIONS = 5  # of a block of noise
STEADY_KURTOSIS = 1.7  # complex noise has 2, and a constant envelope 1


class BurstFinder:
    def __init__(self, sample_rate: float) -> None:
        self._block = max(LEAST_BLOCK, round(BLOCK_SECONDS * sample_rate))
        self._powers: list[float] = []
        self._rest = np.empty(0, np.complex64)
        self._starts_in_a_burst: bool | None = None
        self.has_signal = self.has_non_finite = False  # the first: a finite sample other than zero

    def add(self, samples: Samples) -> None:
        if not self.has_signal:
            finite = np.isfinite(samples)
            self.has_signal = bool(samples[finite].any())
            self.has_non_finite |= not finite.all()
        if len(self._powers) >= MOST_BLOCKS:
            return
        samples = np.concatenate([self._rest, samples])
        whole = len(samples) - len(samples) % self._block
        parts, self._rest = samples[:whole].view(np.float32).reshape(-1, 2 * self._block), samples[whole:]
        with np.errstate(all="ignore"):
            self._powers += np.nan_to_num(np.einsum("ij,ij->i", parts, parts), posinf=0).tolist()
            if whole and self._starts_in_a_burst is None:
                power = np.abs(samples - samples.mean()).astype(float) ** 2
                self._starts_in_a_burst = bool(np.mean(power**2) < STEADY_KURTOSIS * power.mean() ** 2)

    def strongest(self) -> range | None:
        """Its samples. A recording that is all one packet counts as a burst."""
        if len(self._powers) >= LEAST_BURST_BLOCKS:
            levels = np.median(sliding_window_view(np.array(self._powers), LEAST_BURST_BLOCKS), axis=1)
            floor, top = np.percentile(levels, 2), int(levels.argmax())
            if levels[top] > floor * (1 + DEVIATIONS / self._block**0.5) and (
                levels[top] > 2 * floor or not self._starts_in_a_burst
            ):
                quiet = np.flatnonzero(levels < floor + (levels[top] - floor) / 4)
                first, last = quiet[quiet < top].max(initial=0), quiet[quiet > top].min(initial=len(levels))
                return range(first * self._block, (last + LEAST_BURST_BLOCKS) * self._block)
        return range((len(self._powers) + 1) * self._block) if self._starts_in_a_burst else None
