id: lorafhss_interference
label: Interference
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: kind
  label: Kind
  dtype: enum
  default: fsk
  options: [tones, ook, fsk, noise]
  option_labels: [Tones, OOK, FSK, Noise]
- id: power_db
  label: Power (dB)
  dtype: real
  default: '0'
- id: frequency_offset
  label: Frequency offset (Hz)
  dtype: raw
  default: '0'
  hide: ${ 'all' if kind == 'noise' else 'none' }
- id: symbol_rate
  label: Symbol rate
  dtype: real
  default: '4800'
  hide: ${ 'part' if kind in ('ook', 'fsk') else 'all' }
- id: deviation_hz
  label: Deviation (Hz)
  dtype: real
  default: '5000'
  hide: ${ 'part' if kind == 'fsk' else 'all' }
- id: duty_cycle
  label: Duty cycle
  dtype: real
  default: '1'
  hide: ${ 'part' if duty_cycle == 1 else 'none' }
- id: period_seconds
  label: Period (s)
  dtype: real
  default: '1'
  hide: ${ 'all' if duty_cycle == 1 else 'none' }
- id: direction_degrees
  label: Direction (degrees)
  dtype: real
  default: '30'
  hide: ${ 'all' if antennas == 1 else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'The duty cycle must be 0 to 1'
  and (0 <= duty_cycle <= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.interference(
        sample_rate=${sample_rate},
        antennas=${antennas},
        kind='${kind}',
        power_db=${power_db},
    % if kind != 'noise':
        frequency_offset=${frequency_offset},
    % endif
    % if kind in ('ook', 'fsk'):
        symbol_rate=${symbol_rate},
    % endif
    % if kind == 'fsk':
        deviation_hz=${deviation_hz},
    % endif
        duty_cycle=${duty_cycle},
        period_seconds=${period_seconds},
        direction_degrees=${direction_degrees},
        seed=${seed},
    )
  callbacks:
  - 'configure(**{"power_db": ${power_db}})'
  - 'configure(**{"frequency_offset": ${frequency_offset}})'
  - 'configure(**{"symbol_rate": ${symbol_rate}})'
  - 'configure(**{"deviation_hz": ${deviation_hz}})'
  - 'configure(**{"duty_cycle": ${duty_cycle}})'
  - 'configure(**{"period_seconds": ${period_seconds}})'
  - 'configure(**{"direction_degrees": ${direction_degrees}})'

documentation: |-
  Adds another transmitter. Chain several for a busy band.

  Power: its mean on each antenna while it is on. Our transmitters send at 0 dB. Noise fills the band.

  Frequency offset: tones take a list, and share the power.

  Duty cycle: it is on for this share of each period, from a random start.

  Direction: from broadside, for antennas in a line half a wavelength apart.

file_format: 1
