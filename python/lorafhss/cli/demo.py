import argparse
from pathlib import Path

from gnuradio import gr

from ..channels.noise import noise
from ..lrfhss.receiver import lrfhss_rx
from ..packet import Packet
from ..plots.outline import outlines
from ..plots.spectrogram import Spectrogram
from ..stream.chunk_sink import ChunkSink
from ..stream.pdu_block import PduCallback
from ..traffic.source import traffic_source
from .options import add_seed, plot_file
from .output import Table

SAMPLE_RATE, CHANNEL_HZ = 160_000, 136_719
WEAKEST_SNR_DB = -20
COLUMNS = [
    ("time", "Sent at (s)", ".3f"),
    ("code_rate", "Rate", ""),
    ("snr_db", "SNR (dB)", ".1f"),
    ("sent", "Sent            ", ""),
    ("received", "Received        ", ""),
    ("measured", "Measured SNR", ".1f"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", type=plot_file, default=Path("demo.png"), metavar="FILE.png", help="default: %(default)s"
    )
    add_seed(parser, default=1)


def run(args: argparse.Namespace) -> None:
    sent, received, spectrogram = list[Packet](), list[Packet](), Spectrogram(SAMPLE_RATE)
    devices = traffic_source(
        SAMPLE_RATE,
        duration=4,
        packets_per_second=9,
        setups={"DR8": 1, "DR9": 1},
        payload_bytes=8,
        power_spread_db=15,
        seed=args.seed,
    )
    air = noise(SAMPLE_RATE, snr_db=WEAKEST_SNR_DB, bandwidth_hz=CHANNEL_HZ, seed=args.seed)
    receiver, display = lrfhss_rx(SAMPLE_RATE), ChunkSink(spectrogram.add)
    sent_log, received_log = PduCallback(sent.append), PduCallback(received.append)
    graph = gr.top_block()
    graph.connect(devices, air, receiver)
    graph.connect(air, display)
    graph.msg_connect(devices, "sent", sent_log, "pdus")
    graph.msg_connect(receiver, "packets", received_log, "pdus")
    graph.run()

    heard, table = {packet.payload: packet for packet in received}, Table(COLUMNS)
    for packet in sent:
        row = packet.metadata | {
            "sent": packet.payload.hex(),
            "snr_db": WEAKEST_SNR_DB + packet.metadata["power_db"],
        }
        if match := heard.get(packet.payload):
            row |= {"received": match.payload.hex(), "measured": match.metadata["snr_db"]}
        table.add(row)
    delivered = sum(packet.payload in heard for packet in sent)
    summary = f"{delivered} of {len(sent)} overlapping LR-FHSS packets received"
    spectrogram.draw(args.plot, summary, [outlines(packet) for packet in received])
    print(f"\n{summary}. The spectrogram is in {args.plot}.")
