id: lorafhss_css_modulator
label: CSS Modulator
category: '[LoRa and LR-FHSS]/LoRa'
flags: [python]

parameters:
- id: sf
  label: Spreading factor
  dtype: int
  default: '7'

inputs:
- label: symbols
  domain: stream
  dtype: int
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ 'The spreading factor must be 5 to 12'
  and (5 <= sf <= 12) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.css_modulator(
        sf=${sf},
    )

documentation: Turns each integer into a chirp of 2^SF samples, at one sample a chip. Values are taken modulo 2^SF.

file_format: 1
