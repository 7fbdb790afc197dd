import argparse
import logging
from collections.abc import Sequence
from typing import Any

from .. import _core
from ..band.scanner import make_scanner
from ..packet import Packet
from ..radios.radio import Tuning
from ..recordings.diagnosis import diagnose
from ..recordings.recording import RecordingStream
from . import decode, rx
from .decode_job import Job, Stretch, whole_band_stretches
from .listening import Wish
from .options import count, given, number, numbers
from .radio import LOWEST_RATES, SOAPY_RATE, add_device_options, open_replay, refuse_unlikely_frequency
from .survey import Survey

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    decode.add_file_options(parser, frequency="the centre; default: the file's", files="*")
    radio = parser.add_argument_group(
        "radio", "With no file it listens at --frequency, by default at 1 MS/s."
    )
    add_device_options(radio, transmit=False)
    radio.add_argument("--duration", type=number, metavar="S", help="default: until Ctrl-C")
    parser.add_argument("--bandwidths", type=numbers, metavar="HZ,HZ", help="LoRa's, for speed; default: all")
    parser.add_argument(
        "--report-failed", action="store_true", default=None, help="also show packets that fail their CRC"
    )
    parser.add_argument("--threads", type=count, metavar="N", help="default: one for each core, up to 4")
    parser.set_defaults(phy=None, plan=None, phy_options=[], explain=None, frequency_offset=None, channels=1)


def _scanner(args: argparse.Namespace, sample_rate: float, antennas: int, live: bool) -> Any:
    scanner = make_scanner(sample_rate, antennas, **given(args, "bandwidths", "report_failed", "threads"))
    return _core.packet_receiver("scan", scanner, live, 0)


def _scan_radio(args: argparse.Namespace) -> None:
    replay = open_replay(args, frequency_is_centre=True) if args.driver == "replay" else None
    args.frequency = replay.tuning().centre if replay else args.frequency
    if args.frequency is None:
        raise ValueError("give a file, or --frequency for a radio")
    refuse_unlikely_frequency(args)
    for name in given(args, "format", "swap_iq", "antennas", "plot", "annotate"):
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} is for files")
    wish = Wish(
        args.sample_rate or LOWEST_RATES.get(args.driver, SOAPY_RATE),
        lambda rate: Tuning(rate, args.frequency),
        lambda tuning: _scanner(args, tuning.sample_rate, 1, live=True),
    )
    survey = Survey()
    rx.listen(
        args, wish, replay, {"frequency_hz": args.frequency}, lambda report: survey.add(report.metadata)
    )
    log.warning("%s", survey.summary(args.frequency))


class ScanJob(Job):
    def __init__(self, recordings: Sequence[RecordingStream], args: argparse.Namespace) -> None:
        super().__init__(recordings, args)
        self._survey = Survey()

    def _find_stretches(self, recording: RecordingStream, args: argparse.Namespace) -> list[Stretch]:
        return whole_band_stretches(recording, args)

    def _receiver(self, stretch: Stretch) -> Any:
        return _scanner(self._args, self._recordings[0].sample_rate, self._antennas, live=False)

    def _placed(self, known: dict[str, Any], stretch: Stretch) -> dict[str, Any]:
        """With its frequency from the first tuning's centre."""
        moved = (stretch.centre or 0) - (self._stretches[0].centre or 0)
        return known | {"frequency_offset_hz": known["frequency_offset_hz"] + moved}

    def _note(self, report: Packet, stretch: Stretch) -> None:
        self._survey.add(self._placed(report.metadata, stretch))

    def _conclude(self, interrupted: bool) -> None:
        first = self._recordings[0]
        doubt = None if self._found or interrupted else diagnose(first, self._start)
        log.warning("%s: %s", first.name, doubt or self._survey.summary(self._stretches[0].centre))


def run(args: argparse.Namespace) -> int:
    if args.gateway:
        raise ValueError("a server needs each packet's channel, which scan does not know; use decode --plan")
    if args.files:
        return decode.run_jobs(args, ScanJob)
    _scan_radio(args)
    return 0
