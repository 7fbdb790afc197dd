id: lorafhss_sdr_faults
label: SDR Faults
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: center_frequency
  label: Centre frequency (Hz)
  dtype: real
  default: 867.8e6
- id: ppm
  label: Crystal error (ppm)
  dtype: real
  default: '0'
- id: image_db
  label: Image (dB)
  dtype: raw
  default: None
- id: spur_db
  label: Spurs (dB)
  dtype: raw
  default: None
- id: spur_spacing_hz
  label: Spur spacing (Hz)
  dtype: real
  default: 200e3
  hide: ${ 'all' if spur_db is None else 'none' }
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if gain_db or bits else 'part' }
- id: dc_db
  label: DC (dB of full scale)
  dtype: raw
  default: None
- id: bits
  label: Bits
  dtype: raw
  default: None

inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ 'The centre must be 1 MHz to 100 GHz, in Hz'
  and (1e6 <= center_frequency <= 1e11) }
- >-
  ${ 'The crystal error must be -200 to 200 ppm'
  and (-200 <= ppm <= 200) }
- >-
  ${ 'The image, the spurs and DC must each be -200 to 0 dB, or None'
  and (-200 <= (image_db or 0) <= 0 and -200 <= (spur_db or 0) <= 0 and -200 <= (dc_db or 0) <= 0) }
- >-
  ${ 'The spur spacing must be from 1 Hz to half the sample rate'
  and (spur_db is None or 1 <= spur_spacing_hz <= sample_rate / 2) }
- >-
  ${ 'Bits must be 2 to 24, or None'
  and (bits is None or 2 <= bits <= 24) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.sdr_faults(
        sample_rate=${sample_rate},
        center_frequency=${center_frequency},
        ppm=${ppm},
        image_db=${image_db},
    % if spur_db != 'None':
        spur_db=${spur_db},
        spur_spacing_hz=${spur_spacing_hz},
    % endif
        gain_db=${gain_db},
        dc_db=${dc_db},
        bits=${bits},
    )
  callbacks:
  - 'configure(**{"center_frequency": ${center_frequency}})'
  - 'configure(**{"ppm": ${ppm}})'
  - 'configure(**{"image_db": ${image_db}})'
  - 'configure(**{"spur_db": ${spur_db}, "spur_spacing_hz": ${spur_spacing_hz}})'
  - 'configure(**{"gain_db": ${gain_db}})'
  - 'configure(**{"dc_db": ${dc_db}})'
  - 'configure(**{"bits": ${bits}})'

documentation: |-
  The faults of a cheap SDR, for one antenna. Put it after the Noise block. None leaves a fault out.

  Crystal error: a fast crystal tunes too high and samples too fast, so signals appear lower and longer.
  10 ppm is 8.7 kHz at 868 MHz.

  Image: each signal's mirror about the centre, relative to the signal, such as -30.

  Spurs: each signal has a copy to either side, at this level relative to it, such as -45.

  Bits: the converter clips I and Q at one. Our transmitters alone reach that, so lower the gain.

file_format: 1
