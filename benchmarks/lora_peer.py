"""gr-lora_sdr behind the scorer's interface, at its best: soft decoding behind a low-pass filter.

It must be importable. Its packets carry no time, so only the CPU time and the payloads can be compared.
"""

import argparse
import json

from gnuradio import blocks, filter, gr, lora_sdr

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("rate", type=int)
parser.add_argument("--sf", type=int, required=True)
parser.add_argument("--payload-bytes", type=int, default=16)
args = parser.parse_args()

bandwidth, oversampling = 125_000, args.rate // 125_000
low_pass = filter.fir_filter_ccf(1, filter.firdes.low_pass(1, args.rate, 0.58 * bandwidth, 0.2 * bandwidth))
low_pass.set_min_output_buffer(0, max(8192, 4 * oversampling * 2**args.sf))
synchroniser = lora_sdr.frame_sync(868_000_000, bandwidth, args.sf, False, [0x12], oversampling, 8)
header = lora_sdr.header_decoder(False, 1, 255, True, 2, False)
crc = lora_sdr.crc_verif(0, True)
payloads, verdicts = blocks.vector_sink_b(), blocks.vector_sink_b()

graph = gr.top_block()
graph.connect(
    blocks.file_source(gr.sizeof_gr_complex, args.file),
    low_pass,
    synchroniser,
    lora_sdr.fft_demod(True, True),
    lora_sdr.gray_mapping(True),
    lora_sdr.deinterleaver(True),
    lora_sdr.hamming_dec(True),
    header,
    lora_sdr.dewhitening(),
    crc,
    payloads,
)
graph.connect((crc, 1), verdicts)
graph.msg_connect(header, "frame_info", synchroniser, "frame_info")
graph.run()

data = bytes(payloads.data())
for index, verdict in enumerate(verdicts.data()):
    payload = data[index * args.payload_bytes :][: args.payload_bytes]
    print(json.dumps({"payload": payload.hex(), "crc_ok": bool(verdict), "time": 0}))
