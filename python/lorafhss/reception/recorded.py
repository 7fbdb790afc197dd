"""Decodes one recording, or several simultaneous ones."""

import argparse
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..checks import Samples
from ..packet import Packet, radio_time
from ..recordings.annotations import add_annotations, annotation
from ..recordings.diagnosis import diagnose
from ..recordings.recording import RecordingStream, side_by_side, split
from .flowgraph import receive_chunks
from .losses import Losses
from .output import progress
from .phy_options import make_receiver, phy_settings

log = logging.getLogger(__name__)

SUGGESTIONS = {
    "lr-fhss": [
        "--phy lora, if it holds LoRa",
        "--swap-iq, if I and Q are swapped",
        "--sync-word 12AD101B, RadioLib's default",
        "--max-drift 1500, for a satellite above 1 GHz",
    ],
    "lora": [
        "--phy lr-fhss, if it holds LR-FHSS",
        "--invert-iq for a downlink, or --swap-iq if I and Q are swapped",
        "another --bandwidth, --sf 5,6 or --implicit-header",
        "--frequency-offset, if the channel is not at the centre",
    ],
}


@dataclass(frozen=True)
class Stretch:
    """A part of a recording with one tuning, and the channel in it."""

    sample: int
    centre: float | None
    offset: float
    frequency: float | None


def find_stretches(recording: RecordingStream, args: argparse.Namespace) -> Iterator[Stretch]:
    for sample, centre in recording.tunings():
        offset = args.frequency_offset
        if (
            args.frequency
            and centre
            and recording.frequency_is_guessed
            and abs(args.frequency - centre) > recording.sample_rate / 2
        ):
            log.warning(
                "%s: --frequency is taken as its centre, and not the %g MHz in its name",
                recording.name,
                centre / 1e6,
            )
            centre = None
        if offset is None:
            offset = args.frequency - centre if args.frequency and centre else 0.0
        yield Stretch(sample, centre, offset, args.frequency or (centre and centre + offset))


def whole_band_stretches(recording: RecordingStream, args: argparse.Namespace) -> list[Stretch]:
    """For a receiver of no one channel, to which --frequency is the centre."""
    centres = ((sample, args.frequency or centre) for sample, centre in recording.tunings())
    return [Stretch(sample, centre, 0.0, centre) for sample, centre in centres]


class Job:
    def __init__(self, recordings: Sequence[RecordingStream], args: argparse.Namespace) -> None:
        first = recordings[0]
        if len(rates := {recording.sample_rate for recording in recordings}) > 1:
            raise ValueError(
                f"the antennas' sample rates differ: {', '.join(f'{rate:.0f}' for rate in sorted(rates))}"
            )
        if len({recording.center_frequency for recording in recordings} - {None}) > 1:
            log.warning(
                "the antennas' recordings are on different frequencies; that of %s is used", first.name
            )
        self._recordings, self._args, self._stretches = recordings, args, self._find_stretches(first, args)
        if args.gateway and not all(stretch.frequency for stretch in self._stretches):
            raise ValueError(
                f"{first.name} does not state its frequency, which --gateway needs; give --frequency"
            )
        self._check_receiver()
        self._start = b""
        self._found, self._kept = 0, list[tuple[Packet, Stretch]]()
        self._losses = Losses(phy_settings(args))
        self._explanation = None
        if args.explain:
            from ..plots.explanation import ExplanationPlot

            self._explanation = ExplanationPlot(first.sample_rate, args.phy)

    def _find_stretches(self, recording: RecordingStream, args: argparse.Namespace) -> list[Stretch]:
        return list(find_stretches(recording, args))

    def _check_receiver(self) -> None:
        """Refuses bad settings before anything is read or written."""
        self._receiver(replace(self._stretches[0], offset=0.0))

    @property
    def _antennas(self) -> int:
        return sum(recording.channels for recording in self._recordings)

    def _receiver(self, stretch: Stretch) -> Any:
        rate = self._recordings[0].sample_rate
        return make_receiver(self._args, rate, antennas=self._antennas, frequency_offset=stretch.offset)

    def _holds(self, stretch: Stretch) -> bool:
        """A wrong --frequency-offset is left for the receiver to refuse."""
        return (
            self._args.frequency_offset is not None
            or abs(stretch.offset) <= abs(self._recordings[0].sample_rate) / 2
        )

    @property
    def holds_channel(self) -> bool:
        return any(map(self._holds, self._stretches))

    def why_not(self) -> str:
        first = self._recordings[0]
        low, high = (
            ((self._stretches[0].centre or 0) + side * first.sample_rate / 2) / 1e6 for side in (-1, 1)
        )
        asked = self._args.frequency / 1e6
        return f"{first.name} holds {low:.7g} to {high:.7g} MHz, and not --frequency {asked:.7g} MHz"

    def _noting_start(self) -> Iterator[bytes]:
        for data in self._recordings[0].data():
            self._start = self._start or data
            yield data

    def _decode(self, stretch: Stretch, chunks: Iterator[Samples], deliver: Callable[[Packet], None]) -> bool:
        args, first = self._args, self._recordings[0]

        def on_packet(packet: Packet) -> None:
            seconds = packet.metadata["time"] + stretch.sample / first.sample_rate
            more: dict[str, Any] = {"time": seconds, "file": first.name}
            at = stretch
            if "frequency_hz" in packet.metadata:  # a plan's receiver knows each packet's channel
                at = replace(stretch, offset=packet.metadata["frequency_hz"] - (stretch.centre or 0))
            elif stretch.frequency:
                more["frequency_hz"] = stretch.frequency
            if (clock := first.clock_at(seconds)) and clock > 0:
                more["rx_time"] = radio_time("rx_time", clock)
            packet = Packet(packet.payload, packet.metadata | more)
            self._found += 1
            if args.plot or args.annotate:
                self._kept.append((packet, at))
            self._note(packet, stretch)
            deliver(packet)

        def on_diagnostic(diagnostic: Packet) -> None:
            self._note(diagnostic, stretch)
            if self._explanation:
                self._explanation.add_event(
                    diagnostic.metadata, stretch.sample / first.sample_rate, stretch.offset
                )

        receiver = self._receiver(stretch)
        handlers: dict[str, Callable[[Packet], None]] = {"packets": on_packet, "diagnostics": on_diagnostic}
        if self._explanation:
            handlers["residue"] = self._explanation.add_residue
        else:
            receiver._leave_out_details()
        return receive_chunks(chunks, receiver, handlers)

    def _note(self, report: Packet, stretch: Stretch) -> None:
        """Is shown each packet and diagnostic."""
        if "event" in report.metadata:
            self._losses.add(report)

    def _conclude(self, interrupted: bool) -> None:
        if not self._found and not interrupted:
            name = self._recordings[0].name
            log.warning("%s: no packet found; %s\n`lorafhss scan` needs no settings", name, self._advice())

    def _advice(self) -> str:
        usual = "\n  ".join(["check the sample rate, and try", *SUGGESTIONS[self._args.phy]])
        if not (heard := self._losses.explain()):
            return diagnose(self._recordings[0], self._start) or usual
        # An LR-FHSS header survives a mirroring or a slightly wrong rate, which puts its hops elsewhere.
        return (
            f"{heard}\nOtherwise {usual}"
            if self._args.phy == "lr-fhss" and self._losses.has("crc")
            else heard
        )

    def run(self, deliver: Callable[[Packet], None]) -> bool:
        """Tells whether it was interrupted."""
        args, first = self._args, self._recordings[0]
        if args.plot:
            from ..plots.outline import outlines
            from ..plots.spectrogram import Spectrogram

            spectrogram = Spectrogram(first.sample_rate)

        def chunks() -> Iterator[Samples]:
            for chunk in side_by_side([replace(first, data=self._noting_start), *self._recordings[1:]]):
                advance(chunk.shape[1])
                if args.swap_iq:
                    chunk = chunk.conj()  # the same as swapping, but for a constant phase
                if args.plot:
                    spectrogram.add(chunk[0])
                if self._explanation:
                    self._explanation.add_input(chunk[0])
                yield chunk

        interrupted, retunings = False, [stretch.sample for stretch in self._stretches[1:]]
        with progress(first.name, first.samples) as advance:
            for index, pieces in itertools.groupby(split(chunks(), retunings), lambda piece: piece[0]):
                stretch = self._stretches[index]
                if self._holds(stretch) and (
                    interrupted := self._decode(stretch, (piece for _, piece in pieces), deliver)
                ):
                    break
        self._conclude(interrupted)
        for recording in self._recordings if args.annotate else ():
            marks = (annotation(packet, recording, (at.centre or 0) + at.offset) for packet, at in self._kept)
            add_annotations(Path(recording.name), marks)
        if args.plot:
            boxes = [
                [(t, d, f + at.offset, w) for t, d, f, w in outlines(packet)] for packet, at in self._kept
            ]
            spectrogram.draw(args.plot, f"{Path(first.name).name}: {self._found} decoded", boxes)
        if self._explanation:
            self._explanation.draw(args.explain, Path(first.name).name)
        return interrupted
