id: lorafhss_two_ray
label: Two Rays
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: frequency_hz
  label: Carrier (Hz)
  dtype: real
  default: 915e6
- id: tx_height
  label: Transmitter height (m)
  dtype: real
  default: '14.3'
- id: rx_height
  label: Receiver height (m)
  dtype: real
  default: '11'
- id: tide
  label: Tide (m)
  dtype: real
  default: '0'
  hide: part
- id: polarization
  label: Polarization
  dtype: enum
  default: v
  options: [v, h]
  option_labels: [Vertical, Horizontal]
- id: permittivity
  label: Relative permittivity
  dtype: real
  default: '81'
  hide: part
- id: conductivity
  label: Conductivity (S/m)
  dtype: real
  default: '0.001'
  hide: part
- id: distance
  label: Distance (m)
  dtype: real
  default: '70'
- id: speed
  label: Speed (m/s)
  dtype: real
  default: '0'
- id: track
  label: Track
  dtype: raw
  default: None
  hide: part
- id: mobility_term
  label: Model
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Physical, With Ribeiro's mobility term]
  hide: part
- id: loss
  label: Loss
  dtype: enum
  default: relative
  options: [relative, absolute]
  option_labels: [Relative to free space, Absolute]
  hide: part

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
  ${ 'Both antennas must be above the tide'
  and (tx_height > tide and rx_height > tide) }
- >-
  ${ 'The permittivity must be 1 or more, and the conductivity 0 or more'
  and (permittivity >= 1 and conductivity >= 0) }
- >-
  ${ 'The frequency must be 1 MHz to 100 GHz, in Hz'
  and (1e6 <= frequency_hz <= 1e11) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.two_ray(
        sample_rate=${sample_rate},
        frequency_hz=${frequency_hz},
        tx_height=${tx_height},
        rx_height=${rx_height},
        tide=${tide},
        permittivity=${permittivity},
        conductivity=${conductivity},
    % if track == 'None':
        distance=${distance},
        speed=${speed},
    % endif
        polarization='${polarization}',
        track=${track},
        mobility_term=${mobility_term},
        loss='${loss}',
    )
  callbacks:
  - 'configure(**{"frequency_hz": ${frequency_hz}})'
  - 'configure(**{"tx_height": ${tx_height}})'
  - 'configure(**{"rx_height": ${rx_height}})'
  - 'configure(**{"tide": ${tide}})'
  - 'configure(**{"permittivity": ${permittivity}})'
  - 'configure(**{"conductivity": ${conductivity}})'
  - 'configure(**{"distance": ${distance}})'
  - 'configure(**{"speed": ${speed}})'

documentation: |-
  A direct and a reflected ray, for a receiver that moves over water or ground.

  Heights and tide are measured from one datum. Fresh water has a permittivity of 81 and 0.001 S/m.

  Track: pairs of seconds and metres, such as [(0, 70), (100, 1300)], in place of distance and speed.

  Ribeiro's mobility term is an empirical correction. It counts the motion twice, and doubles the number
  of nulls.

file_format: 1
