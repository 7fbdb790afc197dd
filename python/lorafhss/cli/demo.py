import argparse
from pathlib import Path

from ..traffic.demo import run_demo
from .options import add_seed, plot_file
from .output import Table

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
    rows, summary = run_demo(args.plot, args.seed)
    table = Table(COLUMNS)
    for row in rows:
        table.add(row)
    print(f"\n{summary}. The spectrogram is in {args.plot}.")
