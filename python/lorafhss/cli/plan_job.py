"""Decodes every channel of a plan in one recording."""

import argparse
import logging
from typing import Any

from ..band.plan import describe_missing, held
from ..recordings.diagnosis import diagnose
from ..recordings.recording import RecordingStream
from .decode_job import Job, Stretch, whole_band_stretches
from .plan_options import make_band_receiver, plan_channels

log = logging.getLogger(__name__)


class PlanJob(Job):
    def _find_stretches(self, recording: RecordingStream, args: argparse.Namespace) -> list[Stretch]:
        stretches = whole_band_stretches(recording, args)
        if not all(stretch.centre for stretch in stretches):
            raise ValueError(
                f"{recording.name} does not state its centre, which --plan needs; give --frequency"
            )
        return stretches

    def _check_receiver(self) -> None:
        self._channels = plan_channels(self._args)

    def _inside(self, stretch: Stretch) -> list[Any]:
        return held(self._channels, stretch.centre or 0, self._recordings[0].sample_rate)

    def _missing(self, stretch: Stretch) -> str | None:
        first = self._recordings[0]
        missing = describe_missing(self._channels, stretch.centre or 0, first.sample_rate)
        return missing and f"{first.name}: {missing}"

    def _receiver(self, stretch: Stretch) -> Any:
        if missing := self._missing(stretch):
            log.warning("%s", missing)
        rate, centre = self._recordings[0].sample_rate, stretch.centre or 0
        return make_band_receiver(self._args, self._inside(stretch), rate, centre, antennas=self._antennas)

    def _holds(self, stretch: Stretch) -> bool:
        return bool(self._inside(stretch))

    def why_not(self) -> str:
        return self._missing(self._stretches[0]) or ""

    def _advice(self) -> str:
        if self._losses.has("sync_word"):
            return "some frames had another network's sync word; try --phy lora with their --frequency"
        usual = "check the sample rate and the centre, and try --swap-iq"
        return self._losses.explain() or diagnose(self._recordings[0], self._start) or usual
