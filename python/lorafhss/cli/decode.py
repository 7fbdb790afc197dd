import argparse
import logging
from pathlib import Path

from .. import checks
from ..recordings import sigmf
from ..recordings.files import open_recordings
from ..recordings.recording import RAW_FORMATS
from .decode_job import Job
from .destinations import add_destination_options, open_destinations
from .options import number, plot_file
from .phy_options import add_receiver_options
from .plan_job import PlanJob

log = logging.getLogger(__name__)


def add_file_options(parser: argparse.ArgumentParser, frequency: str, files: str = "+") -> None:
    """What `decode` and `scan` read and write."""
    parser.add_argument(
        "files",
        nargs=files,
        type=Path,
        metavar="FILE",
        help="SigMF, WAV, raw samples and more; - is standard input",
    )
    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=RAW_FORMATS, help="of raw samples; default: from the extension")
    group.add_argument("--sample-rate", type=number, metavar="HZ", help="default: the file's")
    group.add_argument("--frequency", type=number, metavar="HZ", help=frequency)
    group.add_argument("--swap-iq", action="store_true")
    group.add_argument(
        "--antennas", action="store_true", help="the files are simultaneous, one for each antenna"
    )
    group = add_destination_options(parser)
    group.add_argument(
        "--plot", type=plot_file, metavar="FILE.png", help="draw a spectrogram with the packets outlined"
    )
    group.add_argument("--annotate", action="store_true", help="mark the packets in a SigMF pair's metadata")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, frequency="of the channel, or with --plan the recording's centre")
    parser.add_argument(
        "--frequency-offset", type=number, metavar="HZ", help="of the channel from the recording's centre"
    )
    parser.add_argument(
        "--explain",
        type=plot_file,
        metavar="FILE.png",
        help="draw what the receiver saw, and why it lost packets",
    )
    add_receiver_options(parser)


def run(args: argparse.Namespace) -> int:
    return run_jobs(args, PlanJob if args.plan else Job)


def run_jobs(args: argparse.Namespace, job_type: type[Job]) -> int:
    if args.annotate and not all(map(sigmf.meta_path, args.files)):
        raise ValueError("--annotate needs a pair of .sigmf-meta and .sigmf-data files")
    if doubt := checks.frequency_doubt("--frequency", args.frequency):
        if args.gateway:
            raise ValueError(doubt)
        log.warning(doubt)
    groups = [group for path in args.files for group in open_recordings(path, args.format, args.sample_rate)]
    groups = [[recording for group in groups for recording in group]] if args.antennas else groups
    if (args.plot or args.explain) and len(groups) > 1:
        option = "--plot" if args.plot else "--explain"
        raise ValueError(f"{option} draws one recording; give one file, or --antennas")
    jobs = [job_type(group, args) for group in groups]
    if not any(job.holds_channel for job in jobs):
        raise ValueError(jobs[0].why_not())
    with open_destinations(
        args, [("file", "File", "")] * (len(jobs) > 1), bool(args.annotate or args.plot or args.explain)
    ) as deliver:
        for job in jobs:
            if not job.holds_channel:
                log.warning(job.why_not())
            elif job.run(deliver):
                return 130
    return 0
