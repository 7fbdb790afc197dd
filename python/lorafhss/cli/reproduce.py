import argparse
import importlib
from pathlib import Path

from .options import add_json, add_seed, given
from .papers.report import Report
from .study import add_worker_options

PAPERS = {
    "lima": "LoRa with spatial diversity",
    "costa": "LR-FHSS under fading",
    "farhat": "allocation of code rates and header copies",
    "bukhari-zhang": "an LR-FHSS receiver's thresholds and capacity",
    "ribeiro": "two rays over a river",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        type=str.lower,
        choices=PAPERS,
        metavar="NAME",
        help="; ".join(f"{n}: {t}" for n, t in PAPERS.items()),
    )
    parser.add_argument("--full", action="store_true", help="at the paper's size, which can take hours")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="for figures and results; default: reproduced/NAME",
    )
    add_seed(parser)
    add_worker_options(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    folder = args.output or Path("reproduced", args.name)
    folder.mkdir(parents=True, exist_ok=True)
    report = Report(folder, args.full, args.json, given(args, "seed", "workers", "scheduler", "overwrite"))
    importlib.import_module(f".papers.{args.name.replace('-', '_')}", __package__).reproduce(report)
