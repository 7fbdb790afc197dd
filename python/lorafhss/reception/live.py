"""A radio and a live receiver in a flowgraph: what `rx`, `scan` and `gateway` share."""

import argparse
import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from .. import checks
from ..packet import Packet
from ..radios.radio import Radio, Tuning
from ..stream.pdu_block import PduCallback
from .flowgraph import raise_failure, run_graph
from .radio import Planner, gain_within, open_radio, set_up

log = logging.getLogger(__name__)

FOR_EVER = 1e9  # seconds


@dataclass(frozen=True)
class Wish:
    sample_rate: float
    plan: Planner
    receiver_at: Callable[[Tuning], Any]


def check(args: argparse.Namespace, wish: Wish, replay: Radio | None) -> None:
    """Refuses bad settings before a radio is touched."""
    checks.number("duration", args.duration or 0, 0, FOR_EVER)
    wish.receiver_at(
        replay.tuning()
        if replay
        else Tuning(wish.sample_rate, args.frequency or wish.plan(wish.sample_rate).centre)
    )


def open_receiving(args: argparse.Namespace, wish: Wish, gain: float) -> Radio:
    radio = open_radio(args, args.channels)
    set_up(radio, args, wish.sample_rate, wish.plan, gain_within(radio, gain, strict=False))
    return radio


class Listening:
    def __init__(self, args: argparse.Namespace, radio: Radio, receiver: Any, through: Any = None) -> None:
        """`through` is a block for the samples to pass on their way, whose last outputs are theirs."""
        self.graph, self.receiver, self._radios = gr.top_block(), receiver, [radio]
        self._sinks: list[PduCallback] = []
        self._pulse = -1, 0.0  # a count of samples, and when it was first seen
        self._death: Exception | None = None
        samples = int((FOR_EVER if args.duration is None else args.duration) * radio.tuning().sample_rate)
        self._ends = [blocks.head(gr.sizeof_gr_complex, samples) for _ in range(args.channels)]
        for channel, end in enumerate(self._ends):
            self.graph.connect((radio.block, channel), end, (through or receiver, channel))
            if through:
                first = through.output_signature().max_streams() - args.channels
                self.graph.connect((through, first + channel), (receiver, channel))

    def call_with(self, ports: Sequence[str], callback: Callable[[Packet], None]) -> None:
        self._sinks.append(sink := PduCallback(callback))
        for port in ports:
            self.graph.msg_connect(self.receiver, port, sink, "pdus")

    def watch(self, radio: Radio) -> None:
        self._radios.append(radio)

    def _failure(self) -> Exception | None:
        errors = [
            *(sink.error for sink in self._sinks),
            *(radio.failure() for radio in self._radios),
            self._death,
        ]
        return next(filter(None, errors), None)

    def _feel_pulse(self, dead_seconds: float) -> Exception | None:
        if (samples := self._ends[0].nitems_written(0)) != self._pulse[0]:
            self._pulse = samples, time.monotonic()
        elif time.monotonic() > self._pulse[1] + dead_seconds:
            self._death = RuntimeError(f"the radio has given no samples for {dead_seconds:g} s")
        return self._failure()

    def run(self, dead_seconds: float = math.inf, **waiting: Any) -> None:
        """It fails if the radio gives nothing for so long. The other settings are `run_graph`'s."""
        receiver = self.receiver
        run_graph(
            self.graph,
            lambda: self._ends[0].set_length(0),
            lambda: self._feel_pulse(dead_seconds),
            receiver._abandon,
            **waiting,
        )
        if receiver.shed_work() or receiver.dropped_samples():
            log.warning(
                "overloaded: %d retries shed and %d samples dropped",
                receiver.shed_work(),
                receiver.dropped_samples(),
            )
        if error := self._failure():
            raise error
        raise_failure(receiver)
