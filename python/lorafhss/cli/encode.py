import argparse

import numpy as np

from ..recordings.recording import RAW_FORMATS
from ..recordings.writing import write_recording
from ..stream.chunk_source import CHUNK
from .options import hex_bytes, number, output_file
from .phy_options import add_transmitter_options, transmitter_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--payload", type=hex_bytes, required=True, metavar="HEX")
    parser.add_argument("--sample-rate", type=number, required=True, metavar="HZ")
    parser.add_argument(
        "-o",
        "--output",
        type=output_file,
        required=True,
        metavar="FILE",
        help="raw samples, .wav, .sigmf or .sigmf-meta",
    )
    parser.add_argument("--format", choices=RAW_FORMATS, help="default: from the extension")
    add_transmitter_options(parser)


def run(args: argparse.Namespace) -> None:
    burst = transmitter_settings(args).burst(
        args.payload, args.sample_rate, *[args.seed] * (args.phy != "lora")
    )
    with write_recording(args.output, args.format, args.sample_rate, len(burst)) as write:
        for first in range(0, len(burst), CHUNK):
            burst.render(first, chunk := np.empty(min(CHUNK, len(burst) - first), np.complex64))
            write(chunk)
