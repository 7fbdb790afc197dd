"""A flowgraph without GRC: many LR-FHSS devices, noise, the receiver, and a count of what arrived."""

from gnuradio import gr, lorafhss

SAMPLE_RATE = 150e3

devices = lorafhss.traffic_source(SAMPLE_RATE, packets_per_second=20, power_spread_db=20, duration=5, seed=1)
noise = lorafhss.noise(SAMPLE_RATE, snr_db=-17, bandwidth_hz=136_719, seed=2)
receiver = lorafhss.lrfhss_rx(SAMPLE_RATE)
counter = lorafhss.packet_counter()

graph = gr.top_block()
graph.connect(devices, noise, receiver)
graph.msg_connect(devices, "sent", counter, "sent")
graph.msg_connect(receiver, "packets", counter, "received")
graph.run()

statistics = counter.stats()
print(f"{statistics['delivered']} of {statistics['sent']} packets delivered")
