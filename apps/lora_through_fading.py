"""Sends LoRa frames through Rayleigh fading, and counts what one antenna and two deliver."""

from gnuradio import lorafhss

SAMPLE_RATE, BANDWIDTH, SNR_DB, FRAMES = 250e3, 125e3, -4, 100

frame = lorafhss.encode_lora(b"hello", SAMPLE_RATE, sf=7, bandwidth_hz=BANDWIDTH)
for antennas in (1, 2):
    delivered = 0
    for seed in range(FRAMES):
        faded, _ = lorafhss.apply_flat_fading(frame, SAMPLE_RATE, antennas=antennas, seed=seed)
        air = lorafhss.add_noise(
            faded, SAMPLE_RATE, snr_db=SNR_DB, bandwidth_hz=BANDWIDTH, seed=FRAMES + seed
        )
        delivered += any(
            packet.payload == b"hello" for packet in lorafhss.decode_lora(air, SAMPLE_RATE, sf=7)
        )
    print(f"{antennas} antenna(s): {delivered} of {FRAMES}")
