import argparse
import logging
from collections.abc import Sequence
from typing import Any

from .. import _core
from ..band.scanner import make_scanner
from ..packet import Packet
from ..recordings.diagnosis import diagnose
from ..recordings.recording import Recording
from . import decode
from .decode_job import Job, Stretch
from .options import count, given
from .survey import Survey

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    decode.add_file_options(parser, frequency="the recording's centre; default: the file's")
    parser.add_argument(
        "--report-failed", action="store_true", default=None, help="also show packets that fail their CRC"
    )
    parser.add_argument("--threads", type=count, metavar="N", help="default: one for each core, up to 4")
    parser.set_defaults(phy=None, plan=None, phy_options=[], explain=None, frequency_offset=None)


class ScanJob(Job):
    def __init__(self, recordings: Sequence[Recording], args: argparse.Namespace) -> None:
        super().__init__(recordings, args)
        self._survey = Survey()

    def _find_stretches(self, recording: Recording, args: argparse.Namespace) -> list[Stretch]:
        centres = ((sample, args.frequency or centre) for sample, centre in recording.tunings())
        return [Stretch(sample, centre, 0.0, centre) for sample, centre in centres]

    def _receiver(self, stretch: Stretch) -> Any:
        settings = given(self._args, "report_failed", "threads")
        return _core.packet_receiver(
            "scan", make_scanner(self._recordings[0].sample_rate, self._antennas, **settings), False, 0
        )

    def _placed(self, known: dict[str, Any], stretch: Stretch) -> dict[str, Any]:
        """With its frequency from the first tuning's centre."""
        moved = (stretch.centre or 0) - (self._stretches[0].centre or 0)
        return known | {"frequency_offset_hz": known["frequency_offset_hz"] + moved}

    def _note(self, report: Packet, stretch: Stretch) -> None:
        known = self._placed(report.metadata, stretch)
        (self._survey.add_loss if "event" in known else self._survey.add_packet)(known)

    def _conclude(self, interrupted: bool) -> None:
        first = self._recordings[0]
        doubt = None if self._found or interrupted else diagnose(first, self._start)
        log.warning("%s: %s", first.name, doubt or self._survey.summary(self._stretches[0].centre))


def run(args: argparse.Namespace) -> int:
    if args.gateway:
        raise ValueError("a server needs each packet's channel, which scan does not know; use decode --plan")
    return decode.run_jobs(args, ScanJob)
