"""Prints the LR-FHSS packets in a recording, and why any were lost: decode_recording.py FILE.sigmf-meta"""

import sys

from gnuradio import lorafhss

recording = lorafhss.read_recording(sys.argv[1])
heard = lorafhss.explain_lrfhss(recording.samples, recording.sample_rate)

for packet in heard.packets:
    print(f"{packet.metadata['time']:.3f} s  {packet.metadata['snr_db']:.1f} dB  {packet.payload.hex()}")
for event in heard.diagnostics:
    if event["event"] == "lost":
        print(f"{event['time']:.3f} s  {event['snr_db']:.1f} dB  lost: {event['reason']}")
