"""Tells what kind of recording a file is, and opens it."""

import contextlib
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

from . import sigmf, wav
from .recording import RAW_FORMATS, Recording, read_bytes

EXTENSIONS = {name: name for name in RAW_FORMATS} | {
    **dict.fromkeys(["fc32", "cfile"], "cf32"),
    **dict.fromkeys(["sc16", "ci16"], "cs16"),
    **dict.fromkeys(["sc8", "ci8"], "cs8"),
}
GQRX_NAME = re.compile(r"gqrx_(\d{8}_\d{6})_(\d+)_(\d+)_fc")
FREQUENCY_IN_NAME = re.compile(r"_(\d+)(k?)hz", re.IGNORECASE)  # SDR#, HDSDR, SDRuno, SDR++ and HackRF
STANDARD_INPUT = Path("-")


def is_recording(path: Path) -> bool:
    """A SigMF pair counts once, by its metadata."""
    name = path.name.lower()
    return (
        path.suffix[1:].lower() in EXTENSIONS
        or name.endswith((".wav", sigmf.META, *sigmf.ARCHIVES))
        or bool(GQRX_NAME.search(name))
    )


def _open_stream(path: Path, format_name: str | None) -> Recording:
    """A WAV or raw file. A pipe can be opened only once, so it is kept open."""
    size = path.stat().st_size if path != STANDARD_INPUT and path.is_file() else None
    pipe: Any = sys.stdin.buffer if path == STANDARD_INPUT else path.open("rb") if size is None else None
    name = "standard input" if path == STANDARD_INPUT else str(path)

    def opener() -> contextlib.AbstractContextManager[IO[bytes]]:
        return contextlib.nullcontext(pipe) if pipe else path.open("rb")

    with opener() as stream:
        is_wav = (pipe.peek(4)[:4] if pipe else stream.read(4)) in wav.MAGICS
    if is_wav:
        return wav.open_wav(name, opener, size)

    def data() -> Iterator[bytes]:
        with opener() as stream:
            yield from read_bytes(stream)

    gqrx = GQRX_NAME.search(path.name)
    format_name = format_name or EXTENSIONS.get(path.suffix[1:].lower()) or ("cf32" if gqrx else None)
    if format_name is None:
        cause = (
            "it does not start as a WAV file does"
            if path.suffix.lower() == ".wav"
            else "the name does not tell its format"
        )
        raise ValueError(f"{name}: {cause}; if it holds raw samples, give --format {'|'.join(RAW_FORMATS)}")
    recording = Recording(name, data, RAW_FORMATS[format_name], size=size, is_raw=True)
    if gqrx:
        recording = replace(recording, sample_rate=float(gqrx[3]), center_frequency=float(gqrx[2]))
        with contextlib.suppress(ValueError):
            recording = replace(
                recording,
                start_time=datetime.strptime(gqrx[1], "%Y%m%d_%H%M%S")
                .replace(tzinfo=timezone.utc)
                .timestamp(),
            )
    return recording


def open_recordings(
    path: Path, format_name: str | None, sample_rate: float | None, fallback_rate: float | None = None
) -> list[list[Recording]]:
    """The recordings in a file, in simultaneous groups. A given `sample_rate` overrides the file's."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a recording")
    groups = sigmf.open_sigmf(path) or [[_open_stream(path, format_name)]]

    def completed(recording: Recording) -> Recording:
        rate = sample_rate if sample_rate is not None else recording.sample_rate or fallback_rate
        if rate is None:
            raise ValueError(f"{recording.name} does not state its sample rate; give --sample-rate")
        if recording.center_frequency is None and (named := FREQUENCY_IN_NAME.search(path.name)):
            recording = replace(recording, center_frequency=float(named[1]) * (1e3 if named[2] else 1))
        return replace(recording, sample_rate=rate)

    return [[completed(recording) for recording in group] for group in groups]


def open_recording(
    path: Path, format_name: str | None, sample_rate: float | None, fallback_rate: float | None = None
) -> Recording:
    """The first one in the file."""
    return open_recordings(path, format_name, sample_rate, fallback_rate)[0][0]
