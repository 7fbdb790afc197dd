"""What a newcomer's script does."""

import gc
import subprocess
import sys
import weakref

from gnuradio import blocks, gr, lorafhss

UNNAMED = """
import gc, pmt
from gnuradio import blocks, gr, lorafhss as L
tb, last = gr.top_block(), blocks.vector_sink_i()
tb.connect(L.traffic_source(150e3, duration=1, seed=1), L.two_ray(150e3), L.satellite_pass(150e3),
           L.noise(150e3, snr_db=0), L.combiner(1, blind=True), L.css_demodulator(7), L.css_modulator(7),
           L.css_demodulator(7), last)
for transmitter in (L.lora_tx, L.lrfhss_tx):
    tb.connect(transmitter(150e3, continuous=True), blocks.head(8, 1000), blocks.null_sink(8))
gc.collect()
junk = [dict(a=i) for i in range(100_000)]
tb.start()
gc.collect()
while len(last.data()) < 1000:
    pass
tb.stop()
tb.wait()
"""


def script(text, **options):
    return subprocess.run(
        [sys.executable, "-c", text], capture_output=True, text=True, timeout=100, **options
    )


def test_blocks_that_the_script_keeps_no_name_for():
    assert script(UNNAMED).returncode == 0


def test_a_block_is_freed_with_its_flowgraph():
    graph, source, counter = (
        gr.top_block(),
        lorafhss.traffic_source(150e3, duration=0.1),
        lorafhss.packet_counter(),
    )
    graph.connect(source, blocks.null_sink(8))
    graph.msg_connect(source, "sent", counter, "sent")
    graph.msg_connect(source, "sent", counter, "received")
    references = weakref.ref(source), weakref.ref(counter)
    del source, counter
    gc.collect()
    assert all(reference() is not None for reference in references)
    graph.start()
    graph.stop()
    graph.wait()
    del graph
    gc.collect()
    assert [reference() for reference in references] == [None, None]
