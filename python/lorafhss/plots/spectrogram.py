"""A spectrogram with the decoded packets outlined."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PatchCollection
from matplotlib.patches import Rectangle

from ..checks import Samples
from ..propagation.path_loss import Floats
from .figure import literal, new_figure, save

Outline = tuple[float, float, float, float]  # start and duration in seconds, centre and width in Hz
BINS = 1024
MAX_COLUMNS = 1200


class Spectrogram:
    """Gathers a stream of any length in bounded memory, by averaging ever more spectra into a column."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._power = np.zeros((MAX_COLUMNS, BINS))
        self._rest = np.empty(0, np.complex64)
        self._spectra, self._per_column = 0, 1

    def add(self, samples: Samples) -> None:
        samples = np.concatenate([self._rest, samples])
        count = len(samples) // BINS
        self._rest = samples[count * BINS :]
        frames = np.nan_to_num(samples[: count * BINS], posinf=0, neginf=0).reshape(count, BINS)
        while self._spectra + count > MAX_COLUMNS * self._per_column:
            self._power = np.vstack(
                [self._power[0::2] + self._power[1::2], np.zeros((MAX_COLUMNS // 2, BINS))]
            )
            self._per_column *= 2
        for index, power in enumerate(np.abs(np.fft.fft(frames * np.hanning(BINS))) ** 2, self._spectra):
            self._power[index // self._per_column] += power
        self._spectra += count

    @property
    def _columns(self) -> Floats:
        return self._power[: max(1, self._spectra // self._per_column)] / self._per_column

    def show(self, axes: Any, scale_of: "Spectrogram") -> Any:
        """Draws it in dB over the median of `scale_of`, and up to that one's peak."""
        peak = scale_of._columns.max() or 1

        def decibels(power: Any) -> Any:
            return 10 * np.log10(np.maximum(power / peak, 1e-8))

        floor, edge = decibels(np.median(scale_of._columns)), self._sample_rate / 2e3
        axes.set(xlabel="Time (s)", ylabel="Frequency (kHz)")
        return axes.imshow(
            decibels(np.fft.fftshift(self._columns, axes=1).T) - floor,
            origin="lower",
            aspect="auto",
            extent=(0, len(self._columns) * self._per_column * BINS / self._sample_rate, -edge, edge),
            cmap="Greys",
            vmin=0,
            vmax=max(10, -floor),
        )

    def outline(self, axes: Any, outlines: Iterable[Outline], colour: Any) -> None:
        boxes = []
        for start, duration, centre, width in outlines:
            height = max(width, self._sample_rate / 90) / 1e3  # a hop alone would be thinner than its outline
            boxes.append(Rectangle((start, centre / 1e3 - height / 2), duration, height))
        axes.add_collection(PatchCollection(boxes, facecolor="none", edgecolor=colour, linewidth=0.9))

    def draw(self, path: Path, title: str, packets: Sequence[Iterable[Outline]]) -> None:
        figure, (axes,) = new_figure(size=(11, 5.5))
        image = self.show(axes, self)
        for index, outlines in enumerate(packets):
            self.outline(axes, outlines, colormaps["tab10"](index % 10))
        axes.set_title(literal(title))
        figure.colorbar(image, label="Power over the median (dB)", pad=0.01)
        save(figure, path)
