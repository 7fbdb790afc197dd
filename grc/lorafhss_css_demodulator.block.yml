id: lorafhss_css_demodulator
label: CSS Demodulator
category: '[LoRa and LR-FHSS]/LoRa'
flags: [python]

parameters:
- id: sf
  label: Spreading factor
  dtype: int
  default: '7'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: detector
  label: Detector
  dtype: enum
  default: magnitude
  options: [magnitude, coherent]
  option_labels: [Magnitude, Coherent]

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
outputs:
- label: symbols
  domain: stream
  dtype: int

asserts:
- >-
  ${ 'The spreading factor must be 5 to 12'
  and (5 <= sf <= 12) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.css_demodulator(
        sf=${sf},
        antennas=${antennas},
        detector='${detector}',
    )

documentation: |-
  Dechirps each 2^SF samples, takes their FFT and gives the best bin. Timing and frequency must be exact.

  Magnitude: sums each bin's power over the inputs, which is square-law combining. Coherent: sums its real
  part, so the inputs must be at phase zero, as the Antenna Combiner leaves them.

file_format: 1
