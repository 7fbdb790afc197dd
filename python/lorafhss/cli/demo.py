import argparse
from pathlib import Path

import numpy as np

from ..lrfhss.receiver import lrfhss_rx
from ..lrfhss.transmitter import encode_lrfhss
from ..packet import Packet
from ..plots.outline import outlines
from ..plots.spectrogram import Spectrogram
from .flowgraph import receive_chunks
from .options import add_seed, plot_file
from .output import Table

SAMPLE_RATE = 160_000
CHANNEL_HZ = 136_719
PACKETS, SECONDS = 36, 4.0
COLUMNS = [
    ("time", "Sent at (s)", ".3f"),
    ("preset", "Data rate", ""),
    ("snr", "SNR (dB)", ".1f"),
    ("sent", "Sent     ", ""),
    ("received", "Received ", ""),
    ("measured", "Measured SNR", ".1f"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", type=plot_file, default=Path("demo.png"), metavar="FILE.png", help="default: %(default)s"
    )
    add_seed(parser, default=1)


def run(args: argparse.Namespace) -> None:
    rng = np.random.default_rng(args.seed)
    air = rng.standard_normal(2 * int(SECONDS * SAMPLE_RATE), np.float32).view(np.complex64) * np.sqrt(0.5)
    sent = []
    for device, start in enumerate(np.sort(rng.uniform(0, SECONDS - 1.4, PACKETS))):
        text, preset, snr = (
            f"sensor {device:02}",
            rng.choice(["EU868 DR8", "EU868 DR9"]),
            rng.uniform(-21, -5),
        )
        burst = encode_lrfhss(
            text.encode(), SAMPLE_RATE, preset=preset, device_offset=None, seed=int(rng.integers(2**32))
        )
        first = int(start * SAMPLE_RATE)
        air[first : first + len(burst)] += burst * np.sqrt(10 ** (snr / 10) * CHANNEL_HZ / SAMPLE_RATE)
        sent.append({"time": start, "preset": preset, "snr": snr, "sent": text})

    received: list[Packet] = []
    receive_chunks([air[None]], 1, lrfhss_rx(SAMPLE_RATE), received.append)

    by_text = {packet.payload.decode(errors="replace"): packet for packet in received}
    table = Table(COLUMNS)
    for row in sent:
        packet = by_text.get(row["sent"])
        table.add(
            row
            | ({"received": packet.payload.decode(), "measured": packet.metadata["snr_db"]} if packet else {})
        )
    summary = (
        f"{sum(row['sent'] in by_text for row in sent)} of {len(sent)} overlapping LR-FHSS packets received"
    )
    spectrogram = Spectrogram(SAMPLE_RATE)
    spectrogram.add(air)
    spectrogram.draw(args.plot, summary, [outlines(packet) for packet in received])
    print(f"\n{summary}. The spectrogram is in {args.plot}.")
