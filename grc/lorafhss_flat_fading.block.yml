id: lorafhss_flat_fading
label: Flat Fading
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: model
  label: Model
  dtype: enum
  default: rayleigh
  options: [rayleigh, rician, nakagami, shadowed-rice]
  option_labels: [Rayleigh, Rician, Nakagami-m, Shadowed Rice]
- id: k_factor
  label: K factor (linear)
  dtype: real
  default: '4'
  hide: ${ 'none' if model == 'rician' else 'all' }
- id: m
  label: m
  dtype: real
  default: '2'
  hide: ${ 'none' if model == 'nakagami' else 'all' }
- id: shadowing
  label: Shadowing
  dtype: enum
  default: average
  options: [light, average, heavy]
  option_labels: [Light, Average, Heavy]
  hide: ${ 'none' if model == 'shadowed-rice' else 'all' }
- id: variation
  label: Gain varies
  dtype: enum
  default: time
  options: [time, samples, tag]
  option_labels: [With time, By blocks of samples, From tag to tag]
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '5'
  hide: ${ 'none' if variation == 'time' else 'all' }
- id: los_doppler_hz
  label: Line-of-sight Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if variation == 'time' else 'all' }
- id: block_samples
  label: Block (samples)
  dtype: int
  default: '128'
  hide: ${ 'none' if variation == 'samples' else 'all' }
- id: block_tag
  label: Tag
  dtype: string
  default: hop
  hide: ${ 'none' if variation == 'tag' else 'all' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: correlation
  label: Antenna correlation
  dtype: raw
  default: '0'
  hide: ${ 'none' if antennas > 1 else 'all' }
- id: output_gains
  label: Output gains
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: gain
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ not output_gains }

asserts:
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'The K factor cannot be negative'
  and (k_factor >= 0) }
- >-
  ${ 'm must be 0.5 or more'
  and (m >= 0.5) }
- >-
  ${ 'The Doppler must be 0 to a quarter of the sample rate'
  and (0 <= doppler_hz <= sample_rate / 4) }
- >-
  ${ 'A block must have at least 1 sample'
  and (block_samples >= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.flat_fading(
        sample_rate=${sample_rate},
        model='${model}',
    % if model == 'rician':
        k_factor=${k_factor},
    % endif
    % if model == 'nakagami':
        m=${m},
    % endif
    % if model == 'shadowed-rice':
        shadowing='${shadowing}',
    % endif
    % if variation == 'time':
        doppler_hz=${doppler_hz},
        los_doppler_hz=${los_doppler_hz},
    % elif variation == 'samples':
        block_samples=${block_samples},
    % else:
        block_tag=${block_tag},
    % endif
        antennas=${antennas},
        correlation=${correlation},
        output_gains=${output_gains},
        seed=${seed},
    )
  callbacks:
  - 'configure(**{"k_factor": ${k_factor}})'
  - 'configure(**{"m": ${m}})'
  - 'configure(**{"doppler_hz": ${doppler_hz}})'
  - 'configure(**{"los_doppler_hz": ${los_doppler_hz}})'
  - 'configure(**{"correlation": ${correlation}})'

documentation: |-
  Multiplies by a random gain for each antenna. The mean power is one, except for shadowed Rice.

  Gain varies: with Jakes's Doppler spectrum, or drawn afresh for each block. The transmitters tag each
  packet tx_sob, and each LR-FHSS hop hop.

  Antenna correlation: of the scatter on neighbouring antennas, from -1 to 1, or a whole matrix.

  Output gains: the true gains, for the Antenna Combiner.

file_format: 1
