"""Cuts a recording into overlapping segments, and receives one of them as a worker does."""

import ctypes
import gc
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from .. import _core
from ..checks import Samples
from ..packet import Packet
from ..recordings.files import open_recordings
from ..recordings.recording import RecordingStream, side_by_side
from ..stream.receiver_block import receiver_in
from ..stream.runner import receive_chunks
from .findings import Findings
from .modes import Input, Mode

# A worker also reads what it must cancel at the start of its own part, and the ends of its last packets.
LEAD_SECONDS, TAIL_SECONDS = 5.0, 5.0
TAIL_SYMBOLS = 32  # at least, so that a slow frame's header can tell that more is needed
# Two workers may disagree on a packet's start, so both report those that start this near to their border.
BORDER_SECONDS = 1.0


@dataclass(frozen=True)
class Source:
    """What a worker needs to open one recording for itself."""

    path: Path
    format: str | None
    sample_rate: float | None
    place: tuple[int, int]  # in what `open_recordings` gives
    size: int | None

    def open(self) -> RecordingStream:
        try:
            group, member = self.place
            recording = open_recordings(self.path, self.format, self.sample_rate)[group][member]
        except FileNotFoundError:
            raise ValueError(f"a worker has no {self.path}; each needs the file at that path") from None
        if recording.size != self.size:
            raise ValueError(
                f"a worker's {self.path} has {recording.size} bytes of samples, and not {self.size}"
            )
        return recording


def open_sources(
    path: Path, format_name: str | None, sample_rate: float | None
) -> list[list[tuple[RecordingStream, Source]]]:
    """What `open_recordings` gives, each with the means to open it again."""
    return [
        [
            (recording, Source(path.absolute(), format_name, sample_rate, (place, member), recording.size))
            for member, recording in enumerate(group)
        ]
        for place, group in enumerate(open_recordings(path, format_name, sample_rate))
    ]


@dataclass(frozen=True)
class Segment:
    """Samples `first` to `end` are read, for the packets that start from `own_first` to `own_end`."""

    first: int
    own_first: int
    own_end: int
    end: int
    last: int  # of its tuning, beyond which `end` cannot go


@dataclass
class Heard:
    """One segment's reports, with times from the recording's start."""

    packets: list[Packet] = field(default_factory=list)
    diagnostics: list[Packet] = field(default_factory=list)
    missed_signals: int = 0


def cut(first: int, last: int, sample_rate: float, seconds: float, longest_symbol: float) -> list[Segment]:
    """Equal segments, of no more than `seconds` each besides their overlap."""
    count = max(1, math.ceil((last - first) / (seconds * sample_rate)))
    borders = [first + (last - first) * index // count for index in range(count + 1)]
    lead = round(LEAD_SECONDS * sample_rate)
    tail = round(max(TAIL_SECONDS, TAIL_SYMBOLS * longest_symbol) * sample_rate)
    return [
        Segment(max(first, start - lead), start, end, min(last, end + tail), last)
        for start, end in itertools.pairwise(borders)
    ]


def time_of(report: Packet) -> float:
    return float(report.metadata["time"])


def _listen(sources: Sequence[Source], swap_iq: bool, mode: Mode, signal: Input, segment: Segment) -> Heard:
    recordings = [source.open().part(segment.first, segment.end) for source in sources]
    chunks: Iterator[Samples] = (chunk.conj() if swap_iq else chunk for chunk in side_by_side(recordings))
    heard, rate = Heard(), signal.sample_rate

    def keeper(reports: list[Packet], border: float) -> Callable[[Packet], None]:
        # The receiver's filters can put the first packet just before the first sample.
        earliest = segment.own_first / rate - border if segment.first < segment.own_first else -math.inf

        def keep(report: Packet) -> None:
            seconds = segment.first / rate + time_of(report)
            if earliest <= seconds < segment.own_end / rate + border:
                reports.append(Packet(report.payload, report.metadata | {"time": seconds}))

        return keep

    receiver = mode.receiver_for(signal)
    receiver_in(receiver)._leave_out_details()
    handlers = {"packets": keeper(heard.packets, BORDER_SECONDS), "diagnostics": keeper(heard.diagnostics, 0)}
    receive_chunks(chunks, receiver, handlers, meanwhile=_core.interruption_point)
    mode.gather(receiver, findings := Findings())
    heard.missed_signals = findings.missed_signals
    return heard


def _free_last_flowgraph() -> None:
    """Only a full collection frees its blocks, and glibc would keep the memory of its threads."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def receive_segment(
    sources: Sequence[Source], swap_iq: bool, mode: Mode, signal: Input, segment: Segment
) -> Heard:
    """A worker's job. If one of its packets outlasts the overlap, it reads again with a longer one."""
    while True:
        heard = _listen(sources, swap_iq, mode, signal, segment)
        _free_last_flowgraph()
        is_cut_short = any(report.metadata.get("reason") == "truncated" for report in heard.diagnostics)
        if not is_cut_short or segment.end == segment.last:
            return heard
        segment = replace(segment, end=min(segment.last, segment.end + 3 * (segment.end - segment.own_end)))
