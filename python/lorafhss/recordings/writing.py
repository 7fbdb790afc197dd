"""Writes raw, WAV and SigMF recordings."""

import contextlib
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ..checks import Samples
from . import sigmf
from .files import EXTENSIONS
from .recording import RAW_FORMATS
from .wav import wav_header

DEFAULT_FORMATS = {".wav": "cs16", ".sigmf": "cf32", sigmf.META: "cf32", sigmf.DATA: "cf32"}


@contextlib.contextmanager
def write_recording(
    path: Path, format_name: str | None, sample_rate: float
) -> Iterator[Callable[[Samples], object]]:
    """Gives a function that takes the samples in chunks. The extension chooses the kind of file."""
    suffix = path.suffix.lower()
    format_name = format_name or DEFAULT_FORMATS.get(suffix) or EXTENSIONS.get(suffix[1:])
    if format_name is None:
        raise ValueError(
            f"{path}: name it .wav, .sigmf, .sigmf-meta or .{', .'.join(RAW_FORMATS)}, or give --format"
        )
    sample_format = RAW_FORMATS[format_name]
    if suffix == ".sigmf":
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            with write_recording(Path(folder, path.stem + sigmf.DATA), format_name, sample_rate) as write:
                yield write
            with tarfile.open(path, "w", format=tarfile.PAX_FORMAT) as archive:
                archive.add(folder, path.stem)
        return

    is_pair = suffix in (sigmf.META, sigmf.DATA)
    header = wav_header(sample_format, sample_rate, 0) if suffix == ".wav" else b""
    with (path.with_suffix(sigmf.DATA) if is_pair else path).open("wb") as file:
        file.write(header)
        yield lambda samples: file.write(sample_format.write(samples))
        if header:
            size = file.tell() - len(header)
            file.seek(0)
            file.write(wav_header(sample_format, sample_rate, size))
    if is_pair:
        path.with_suffix(sigmf.META).write_bytes(sigmf.describe(sample_format, sample_rate))
