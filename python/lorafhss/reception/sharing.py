"""Shares a long recording among workers, and joins their packets again."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from .. import checks
from ..band.survey import Survey, merge, position
from ..packet import Packet
from ..stream.pdu_block import Handler
from ..unused import warn
from ..workers import MAX_WORKERS
from .findings import Findings
from .modes import Input, Mode, ScanMode
from .segments import BORDER_SECONDS, Heard, Segment, Source, cut, receive_segment, time_of

USUAL_SECONDS = 20.0, 120.0  # a shorter segment is mostly overlap, and a longer one holds up the output
SEGMENTS_A_WORKER = 4  # so that all finish at about the same time


@dataclass(frozen=True)
class Sharing:
    """Who shares a recording: so many threads, or a Dask cluster."""

    workers: int | None
    scheduler: Any
    seconds: float | None  # of a segment

    @staticmethod
    def of(workers: int | None, scheduler: Any, seconds: float | None) -> "Sharing | None":
        """None for one pass."""
        if workers is not None and scheduler is not None:
            warn("workers is not used with a scheduler")
        if workers is None and scheduler is None and seconds is None:
            return None
        return Sharing(
            None if workers is None else checks.integer("workers", workers, 1, MAX_WORKERS),
            scheduler,
            None if seconds is None else checks.number("a segment's seconds", seconds, 1, 1e6),
        )


def usual_seconds(duration: float, workers: int) -> float:
    shortest, longest = USUAL_SECONDS
    return min(max(duration / (SEGMENTS_A_WORKER * workers), shortest), longest)


def _is_same(packet: Packet, other: Packet) -> bool:
    ours, theirs = packet.metadata, other.metadata
    return (
        packet.payload == other.payload
        and all(ours.get(key) == theirs.get(key) for key in ("phy", "sf", "hop_sequence_id"))
        and abs(ours["time"] - theirs["time"]) < ours["duration"] / 2
        and abs(position(ours) - position(theirs)) < ours["bandwidth_hz"] / 2
    )


class Joiner:
    """Takes each segment's packets in turn, and gives each packet once, in the order of their starts."""

    def __init__(self) -> None:
        self._held: list[Packet] = []  # that the next segment may have too

    def add(self, packets: Sequence[Packet], border_time: float) -> list[Packet]:
        """`border_time` is where the next segment begins."""
        new = [packet for packet in packets if not any(_is_same(packet, held) for held in self._held)]
        known, settled = sorted(self._held + new, key=time_of), border_time - 2 * BORDER_SECONDS
        self._held = [packet for packet in known if time_of(packet) >= settled]
        return known[: len(known) - len(self._held)]

    def finish(self) -> list[Packet]:
        return self.add([], math.inf)


@dataclass(frozen=True)
class SharedPass:
    """One recording, or one for each antenna, through the workers of an executor."""

    executor: Executor
    slots: Callable[[], int]
    sources: Sequence[Source]
    swap_iq: bool
    mode: Mode
    findings: Findings
    start_of: Callable[[int], datetime | None]  # a sample
    advance: Callable[[float], None]

    def run(self, signal: Input, first: int, end: int, seconds: float, take: Handler) -> None:
        """For the samples of one tuning. `take` must add each packet to the findings."""
        self.mode.warn_of_missing(signal)
        joiner, survey = Joiner(), Survey(signal.centre) if isinstance(self.mode, ScanMode) else None

        def pass_on(packets: list[Packet], diagnostics: list[Packet]) -> None:
            for packet in packets:
                take(packet)
            for diagnostic in diagnostics:
                self.findings.losses.add(diagnostic)
            if survey:
                for report in sorted(packets + diagnostics, key=time_of):
                    survey.add(report.metadata)

        segments = cut(first, end, signal.sample_rate, seconds, self.mode.longest_symbol)
        try:
            for segment, heard in self._in_order(signal, segments):
                pass_on(joiner.add(heard.packets, segment.own_end / signal.sample_rate), heard.diagnostics)
                self.findings.missed_signals += heard.missed_signals
                self.advance(segment.own_end - segment.own_first)
        finally:
            pass_on(joiner.finish(), [])
            merge(self.findings.signals, survey.signals() if survey else [])

    def _room(self) -> int:
        """A segment may have too few packets to find the crystal's error, so the rest wait for it."""
        return 1 if self.mode.finds_ppm and self.findings.ppm is None else 2 * self.slots()

    def _submit(self, signal: Input, segment: Segment) -> Future[Heard]:
        mode = self.mode.for_worker(signal, self.findings.ppm)
        signal = replace(signal, start=self.start_of(segment.first))
        return self.executor.submit(receive_segment, self.sources, self.swap_iq, mode, signal, segment)

    def _in_order(self, signal: Input, segments: Sequence[Segment]) -> Iterator[tuple[Segment, Heard]]:
        waiting, running = deque(segments), deque[tuple[Segment, Future[Heard]]]()
        try:
            while waiting or running:
                while waiting and len(running) < self._room():
                    segment = waiting.popleft()
                    running.append((segment, self._submit(signal, segment)))
                segment, future = running.popleft()
                yield segment, future.result()
        finally:
            for _, future in running:
                future.cancel()
