id: lorafhss_combiner
label: Antenna Combiner
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '2'
- id: method
  label: Method
  dtype: enum
  default: mrc
  options: [mrc, egc, sc, irc]
  option_labels: [Maximal ratio, Equal gain, Selection, Interference rejection]
- id: blind
  label: Gains
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [From inputs, Estimated blindly]
- id: memory
  label: Memory (samples)
  dtype: real
  default: '4096'
  hide: ${ 'none' if blind or method == 'irc' else 'all' }
- id: noise_powers
  label: Noise powers
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: gain
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ blind }
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'The memory must be 64 to 100 million samples'
  and (64 <= memory <= 1e8) }
- >-
  ${ 'Each antenna needs a noise power'
  and (noise_powers is None or len(noise_powers) == antennas) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.combiner(
        antennas=${antennas},
        method='${method}',
        blind=${blind},
        noise_powers=${noise_powers},
        memory=${memory},
    )

documentation: |-
  Combines antennas for any waveform. The noise comes out at the power of the quietest antenna.

  Gains: from the gain inputs, which a fading block can supply, or estimated from the covariance of the
  last Memory samples. A blind estimate leaves the phase arbitrary.

  Interference rejection: with gain inputs, it keeps the signal and nulls up to one interferer fewer than
  there are antennas. Blindly it nulls the strongest direction, so use that only while an interferer is on.

  Noise powers: a list with one entry for each antenna, where they differ. Only their ratios matter.

file_format: 1
