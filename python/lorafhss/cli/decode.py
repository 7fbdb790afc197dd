import argparse
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..checks import Samples
from ..packet import Packet
from ..plots.outline import outlines
from ..recordings.files import open_recording
from ..recordings.recording import RAW_FORMATS, Recording, side_by_side
from .flowgraph import receive_chunks
from .options import add_json, number, plot_file
from .output import Table, packet_columns, progress
from .phy_options import add_receiver_options, make_receiver

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=RAW_FORMATS, help="default: from the extension")
    group.add_argument("--sample-rate", type=number, metavar="HZ")
    group.add_argument(
        "--frequency-offset",
        type=number,
        default=0.0,
        metavar="HZ",
        help="of the channel from the recording's centre",
    )
    group.add_argument(
        "--antennas", action="store_true", help="the files are simultaneous, one for each antenna"
    )
    add_receiver_options(parser)
    group = parser.add_argument_group("output")
    add_json(group)
    group.add_argument(
        "--plot", type=plot_file, metavar="FILE.png", help="draw a spectrogram with the packets outlined"
    )


def run(args: argparse.Namespace) -> None:
    recordings = [open_recording(path, args.format, args.sample_rate) for path in args.files]
    groups = [recordings] if args.antennas else [[recording] for recording in recordings]
    if args.plot and len(groups) > 1:
        raise ValueError("--plot draws one recording; give one file, or --antennas")
    table = Table(packet_columns(args.phy) + [("file", "File", "")] * (len(groups) > 1), args.json)
    for group in groups:
        decode(group, args, table)


def decode(recordings: Sequence[Recording], args: argparse.Namespace, table: Table) -> None:
    first = recordings[0]
    receiver = make_receiver(
        args, first.sample_rate, antennas=len(recordings), frequency_offset=args.frequency_offset
    )
    found, boxes = 0, []
    if args.plot:
        from ..plots.spectrogram import Spectrogram

        spectrogram = Spectrogram(first.sample_rate)

    def watched() -> Iterator[Samples]:
        for chunk in side_by_side(recordings):
            advance(chunk.shape[1])
            if args.plot:
                spectrogram.add(chunk[0])
            yield chunk

    def show(packet: Packet) -> None:
        nonlocal found
        found += 1
        table.add({"payload": packet.payload.hex(), **packet.metadata, "file": first.name})
        if args.plot:
            boxes.append([(t, d, f + args.frequency_offset, w) for t, d, f, w in outlines(packet)])

    with progress(first.name, first.samples) as advance:
        receive_chunks(watched(), len(recordings), receiver, show)
    if not found:
        log.warning(
            "%s: %s", first.name, "the file holds no samples" if first.samples == 0 else "no packet found"
        )
    if args.plot:
        spectrogram.draw(args.plot, f"{Path(first.name).name}: {found} decoded", boxes)
