import argparse
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..checks import Samples
from ..packet import Packet, radio_time
from ..recordings import sigmf
from ..recordings.annotations import add_annotations, annotation
from ..recordings.diagnosis import diagnose
from ..recordings.files import open_recordings
from ..recordings.recording import RAW_FORMATS, Recording, side_by_side
from .destinations import add_destination_options, open_destinations
from .flowgraph import receive_chunks
from .losses import Losses
from .options import number, plot_file
from .output import progress
from .phy_options import add_receiver_options, make_receiver, phy_settings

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="SigMF, WAV or raw samples; - is standard input"
    )
    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=RAW_FORMATS, help="of raw samples; default: from the extension")
    group.add_argument("--sample-rate", type=number, metavar="HZ", help="default: the file's")
    group.add_argument(
        "--frequency", type=number, metavar="HZ", help="of the channel; default: the recording's centre"
    )
    group.add_argument(
        "--frequency-offset", type=number, metavar="HZ", help="of the channel from the recording's centre"
    )
    group.add_argument("--swap-iq", action="store_true")
    group.add_argument(
        "--antennas", action="store_true", help="the files are simultaneous, one for each antenna"
    )
    add_receiver_options(parser)
    group = add_destination_options(parser)
    group.add_argument(
        "--plot", type=plot_file, metavar="FILE.png", help="draw a spectrogram with the packets outlined"
    )
    group.add_argument("--annotate", action="store_true", help="mark the packets in a SigMF pair's metadata")


def run(args: argparse.Namespace) -> int:
    if args.annotate and not all(map(sigmf.meta_path, args.files)):
        raise ValueError("--annotate needs a pair of .sigmf-meta and .sigmf-data files")
    groups = [group for path in args.files for group in open_recordings(path, args.format, args.sample_rate)]
    groups = [[recording for group in groups for recording in group]] if args.antennas else groups
    if args.plot and len(groups) > 1:
        raise ValueError("--plot draws one recording; give one file, or --antennas")
    jobs = [Job(group, args) for group in groups]
    with open_destinations(args, [("file", "File", "")] * (len(jobs) > 1)) as deliver:
        for job in jobs:
            if job.run(deliver):
                return 130
    return 0


class Job:
    """Decodes one recording, or several simultaneous ones."""

    def __init__(self, recordings: Sequence[Recording], args: argparse.Namespace) -> None:
        first = recordings[0]
        if len(rates := {recording.sample_rate for recording in recordings}) > 1:
            raise ValueError(
                f"the antennas' sample rates differ: {', '.join(f'{rate:.0f}' for rate in sorted(rates))}"
            )
        centre, offset = first.center_frequency, args.frequency_offset
        if offset is None:
            offset = args.frequency - centre if args.frequency and centre else 0.0
        self._frequency = args.frequency or (centre and centre + offset)
        if args.gateway and not self._frequency:
            raise ValueError(
                f"{first.name} does not state its frequency, which --gateway needs; give --frequency"
            )
        self._recordings, self._args, self._offset = recordings, args, offset
        self._start = b""
        self._found, self._kept = 0, list[Packet]()

    def _noting_start(self) -> Iterator[bytes]:
        for data in self._recordings[0].data():
            self._start = self._start or data
            yield data

    def _located(self, packet: Packet) -> Packet:
        first = self._recordings[0]
        more: dict[str, Any] = {"file": first.name}
        if self._frequency:
            more["frequency_hz"] = self._frequency
        if first.start_time and (start := first.start_time + packet.metadata["time"]) >= 0:
            more["rx_time"] = radio_time("rx_time", start)
        return Packet(packet.payload, packet.metadata | more)

    def run(self, deliver: Callable[[Packet], None]) -> bool:
        """Tells whether it was interrupted."""
        args, first = self._args, self._recordings[0]
        antennas = sum(recording.channels for recording in self._recordings)
        receiver = make_receiver(args, first.sample_rate, antennas=antennas, frequency_offset=self._offset)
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
                yield chunk

        def on_packet(packet: Packet) -> None:
            self._found += 1
            if args.plot or args.annotate:
                self._kept.append(packet)
            deliver(self._located(packet))

        losses = Losses(phy_settings(args))
        with progress(first.name, first.samples) as advance:
            interrupted = receive_chunks(
                chunks(), antennas, receiver, {"packets": on_packet, "diagnostics": losses.add}
            )
        if not self._found and not interrupted:
            advice = (
                losses.explain()
                or diagnose(first, self._start)
                or "\n  ".join(["check the sample rate, and try", *SUGGESTIONS[args.phy]])
            )
            log.warning("%s: no packet found; %s", first.name, advice)
        for recording in self._recordings if args.annotate else ():
            add_annotations(
                Path(recording.name), (annotation(packet, recording, self._offset) for packet in self._kept)
            )
        if args.plot:
            boxes = [
                [(t, d, f + self._offset, w) for t, d, f, w in outlines(packet)] for packet in self._kept
            ]
            spectrogram.draw(args.plot, f"{Path(first.name).name}: {self._found} decoded", boxes)
        return interrupted
