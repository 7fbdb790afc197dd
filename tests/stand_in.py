"""Runs `lorafhss` or a compiled flowgraph with the radios replaced, so that no driver looks for devices.

    python stand_in.py lorafhss ARGUMENTS...
    python stand_in.py flowgraph.py ARGUMENTS...

What is sent, and the recording named by STAND_IN_AIR (cf32, at the radio's sample rate and centre), is heard
in noise. The sink enforces UHD's burst rules, and the source overflows. A report goes to stand_in.json.
"""

import atexit
import json
import os
import runpy
import sys
import time
from collections import deque
from pathlib import Path

import lorafhss_launcher
import numpy as np
import pmt
from gnuradio import gr, soapy, uhd

OVERFLOW_EVERY, OVERFLOW_LOSES = 0.9, 0.004
report = {"calls": [], "violations": [], "bursts": 0, "overflows": 0}
cable = deque()
sent = []


class Radio:
    """Takes only the calls that the real block has."""

    def _accept(self, real):
        self._real, self._rate, self._frequency = real, None, None

    def __getattr__(self, name):
        if (
            not name.startswith(("set_", "get_"))
            or not hasattr(self.__dict__.get("_real"), name)
            or hasattr(gr.block, name)
        ):
            return gr.sync_block.__getattr__(self, name)

        def call(*arguments):
            values = [getattr(value, "target_freq", value) for value in arguments]
            report["calls"].append(
                [name, *(value for value in values if isinstance(value, int | float | str))]
            )
            if name in ("set_samp_rate", "set_sample_rate"):
                self._rate = values[-1]
            if name == "set_center_freq":
                self._frequency = values[0]
            return self._rate

        return call


class Source(Radio, gr.sync_block):
    def __init__(self, real, channels):
        gr.sync_block.__init__(self, "stand_in_source", None, [np.complex64] * channels)
        self._accept(real)
        self._rng, self._position, self._tag_due, self._started = np.random.default_rng(1), 0, True, None
        self._overflows = real is REAL_USRP_SOURCE
        if path := os.environ.get("STAND_IN_AIR"):
            cable.append(np.fromfile(path, np.complex64))

    def _hear(self, count):
        heard = np.zeros(count, np.complex64)
        done = 0
        while cable and done < count:
            piece = cable.popleft()
            heard[done : done + len(piece)] = piece[: count - done]
            if len(piece) > count - done:
                cable.appendleft(piece[count - done :])
            done += len(piece)
        self._position += count
        return heard

    def work(self, _, outputs):
        self._started = self._started or time.time()
        time.sleep(max(0, self._started + self._position / self._rate - time.time()))
        if self._overflows and self._position > (report["overflows"] + 1) * OVERFLOW_EVERY * self._rate:
            self._hear(int(OVERFLOW_LOSES * self._rate))
            report["overflows"] += 1
            self._tag_due = True
        if self._tag_due and self._overflows:
            seconds, fraction = divmod(1_800_000_000 + self._position / self._rate, 1)
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
            for port in range(len(outputs)):
                self.add_item_tag(port, self.nitems_written(0), pmt.intern("rx_time"), stamp)
                self.add_item_tag(
                    port, self.nitems_written(0), pmt.intern("rx_freq"), pmt.from_double(self._frequency)
                )
        self._tag_due = False
        heard = self._hear(len(outputs[0]))
        for port, out in enumerate(outputs):
            out[:] = (
                heard * 1j**port
                + 0.3
                + 0.1 * self._rng.standard_normal(2 * len(out), np.float32).view(np.complex64)
            )
        return len(heard)


class Sink(Radio, gr.sync_block):
    def __init__(self, real):
        gr.sync_block.__init__(self, "stand_in_sink", [np.complex64], None)
        self._accept(real)
        self._burst = None

    def work(self, inputs, _):
        samples = inputs[0].copy()
        if not abs(samples).max() <= 1:
            report["violations"].append("clipping")
        if self._real is not REAL_USRP_SINK:
            sent.append(samples)
            time.sleep(len(samples) / self._rate)
            return len(samples)
        done = 0
        marks = [
            (t.offset - self.nitems_read(0), str(t.key)) for t in self.get_tags_in_window(0, 0, len(samples))
        ]
        for offset, key in sorted(mark for mark in marks if mark[1] in ("tx_sob", "tx_eob")):
            end = offset + (key == "tx_eob")
            self._take(samples[done:end])
            done = end
            if (key == "tx_sob") != (self._burst is None):
                report["violations"].append(f"unpaired {key}")
            if key == "tx_sob":
                self._burst = []
            else:
                sent.append(burst := np.concatenate(self._burst))
                cable.append(burst)
                report["bursts"] += 1
                self._burst = None
        self._take(samples[done:])
        return len(samples)

    def _take(self, samples):
        if self._burst is not None:
            self._burst.append(samples)
        elif len(samples):
            report["violations"].append("samples outside a burst")

    def stop(self):
        # UHD's sink ends such a burst itself, but its packet is lost.
        report["cut_short"] = self._burst is not None
        return True


def save():
    Path("stand_in.json").write_text(json.dumps(report))
    np.concatenate([np.empty(0, np.complex64), *sent]).tofile("stand_in.cf32")


REAL_USRP_SOURCE, REAL_USRP_SINK, real_source, real_sink = (
    uhd.usrp_source,
    uhd.usrp_sink,
    soapy.source,
    soapy.sink,
)
uhd.usrp_source = lambda device, stream: Source(REAL_USRP_SOURCE, len(stream.channels))
uhd.usrp_sink = lambda device, stream, length_tag: Sink(REAL_USRP_SINK)
soapy.source = lambda device, kind, channels, *_: Source(real_source, channels)
soapy.sink = lambda *_: Sink(real_sink)
atexit.register(save)
del sys.argv[0]
if sys.argv[0] == "lorafhss":
    sys.exit(lorafhss_launcher.main())
runpy.run_path(sys.argv[0], run_name="__main__")
