"""Our faders beside GNU Radio's, at 100 Hz of Doppler and 1 MS/s. The source and sink are included."""

import time
from collections.abc import Callable

from gnuradio import blocks, channels, gr, lorafhss
from gnuradio.lorafhss.channels.multipath import PROFILES

RATE, DOPPLER = 1e6, 100
DELAYS = [delay * 1e-9 * RATE for delay in PROFILES["etu"].delays]
AMPLITUDES = [10 ** (power / 20) for power in PROFILES["etu"].powers_db]


def speed(make: Callable[[], gr.basic_block], samples: float) -> float:
    """Millions of samples a CPU second, in the median of three runs."""
    speeds = []
    for _ in range(3):
        graph, fader, size = gr.top_block(), make(), gr.sizeof_gr_complex
        graph.connect(
            blocks.null_source(size), blocks.head(size, int(samples)), fader, blocks.null_sink(size)
        )
        started = time.process_time()
        graph.run()
        speeds.append(samples / (time.process_time() - started) / 1e6)
    return sorted(speeds)[1]


for name, ours, theirs, samples in [
    (
        "Rayleigh",
        lambda: lorafhss.flat_fading(RATE, doppler_hz=DOPPLER),
        lambda: channels.fading_model(8, DOPPLER / RATE, False),
        5e6,
    ),
    (
        "Rician",
        lambda: lorafhss.flat_fading(RATE, model="rician", doppler_hz=DOPPLER),
        lambda: channels.fading_model(8, DOPPLER / RATE, True),
        5e6,
    ),
    (
        "ETU",
        lambda: lorafhss.multipath(RATE, doppler_hz=DOPPLER),
        lambda: channels.selective_fading_model(8, DOPPLER / RATE, False, 4, 0, DELAYS, AMPLITUDES, 8),
        5e5,
    ),
]:
    fast, slow = speed(ours, 20 * samples), speed(theirs, samples)
    print(f"{name}: {fast:.1f} MS/s against {slow:.2f}, or {fast / slow:.0f} times")
