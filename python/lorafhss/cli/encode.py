import argparse

from gnuradio import gr

from ..packet import Packet
from ..recordings.recording import RAW_FORMATS
from ..recordings.writing import write_recording
from ..stream.chunk_sink import ChunkSink
from ..stream.pdu_block import PduSender
from .options import hex_bytes, number, output_file
from .phy_options import add_transmitter_options, make_transmitter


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
    transmitter, sender = make_transmitter(args, args.sample_rate), PduSender([Packet(args.payload)])
    with write_recording(args.output, args.format, args.sample_rate) as write:
        graph, sink = gr.top_block(), ChunkSink(write)
        graph.msg_connect(sender, "pdus", transmitter, "pdus")
        graph.connect(transmitter, sink)
        graph.run()
    if sink.error:
        raise sink.error
