"""Tells what kind of recording a file is, and opens it."""

from pathlib import Path

from .recording import RAW_FORMATS, Recording, SampleFormat

EXTENSIONS = {name: name for name in RAW_FORMATS} | {
    "fc32": "cf32",
    "cfile": "cf32",
    "sc16": "cs16",
    "ci16": "cs16",
}


def raw_format(path: Path, name: str | None) -> SampleFormat:
    name = name or EXTENSIONS.get(path.suffix[1:].lower())
    if name is None:
        raise ValueError(
            f"{path}: the extension does not tell the format; give --format {'|'.join(RAW_FORMATS)}"
        )
    return RAW_FORMATS[name]


def is_recording(path: Path) -> bool:
    return path.suffix[1:].lower() in EXTENSIONS


def open_recording(
    path: Path, format_name: str | None, sample_rate: float | None, fallback_rate: float | None = None
) -> Recording:
    sample_rate = sample_rate or fallback_rate
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a recording")
    size = path.stat().st_size
    sample_format = raw_format(path, format_name)
    if sample_rate is None:
        raise ValueError(f"{path}: a raw file does not hold its sample rate; give --sample-rate")
    return Recording(
        str(path), lambda: path.open("rb"), sample_format, sample_rate, size if path.is_file() else None
    )
