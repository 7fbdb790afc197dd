"""A stream of interleaved I/Q samples, whatever holds it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO

import numpy as np

from ..checks import Samples
from ..stream.chunk_source import CHUNK

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SampleFormat:
    """How I and Q are each stored. Integers have a full scale of one."""

    dtype: np.dtype

    @property
    def size(self) -> int:
        return 2 * self.dtype.itemsize

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.dtype.itemsize - 1)

    @property
    def _zero(self) -> float:
        return self._full_scale - 0.5 if self.dtype.kind == "u" else 0

    def read(self, data: bytes | memoryview) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self.dtype).astype(np.float32, copy=False)
        if self.dtype.kind != "f":
            parts -= self._zero
            parts *= 1 / self._full_scale
        return parts.view(np.complex64)

    def write(self, samples: Samples) -> bytes:
        parts = np.ascontiguousarray(samples).view(np.float32)
        if self.dtype.kind == "f":
            return parts.astype(self.dtype).tobytes()
        return np.rint(parts.clip(-1, 1) * (self._full_scale - 1) + self._zero).astype(self.dtype).tobytes()


RAW_FORMATS = {
    name: SampleFormat(np.dtype(dtype))
    for name, dtype in {"cf32": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}.items()
}


@dataclass(frozen=True)
class Recording:
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    format: SampleFormat
    sample_rate: float
    size: int | None = None  # in bytes, where known

    @property
    def samples(self) -> int | None:
        return None if self.size is None else self.size // self.format.size

    def chunks(self) -> Iterator[Samples]:
        with self.open() as stream:
            while data := stream.read(CHUNK * self.format.size):
                if spare := len(data) % self.format.size:
                    log.warning(
                        "%s ends in the middle of a sample; its last %d bytes are ignored", self.name, spare
                    )
                yield self.format.read(memoryview(data)[: len(data) - spare])[None]


def side_by_side(recordings: Sequence[Recording]) -> Iterator[Samples]:
    """Simultaneous recordings as rows. One that ends early goes on as silence, so that nothing is lost."""
    streams = [recording.chunks() for recording in recordings]
    if len(streams) == 1:
        yield from streams[0]
        return
    ended = np.empty((1, 0), np.complex64)
    while True:
        chunks = [next(stream, ended) for stream in streams]
        if not (width := max(chunk.shape[1] for chunk in chunks)):
            return
        yield np.concatenate([np.pad(chunk, ((0, 0), (0, width - chunk.shape[1]))) for chunk in chunks])
