id: lorafhss_multipath
label: Multipath Fading
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: profile
  label: Profile
  dtype: enum
  default: etu
  options: [epa, eva, etu, ntn-tdl-a, ntn-tdl-b, ntn-tdl-c, ntn-tdl-d, custom]
  option_labels: [EPA, EVA, ETU, NTN-TDL-A, NTN-TDL-B, NTN-TDL-C, NTN-TDL-D, Custom]
- id: delay_spread
  label: Delay spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if profile.startswith('ntn') else 'all' }
- id: delays
  label: Delays (s)
  dtype: real_vector
  default: '[0, 1e-6]'
  hide: ${ 'none' if profile == 'custom' else 'all' }
- id: powers_db
  label: Powers (dB)
  dtype: real_vector
  default: '[0, -3]'
  hide: ${ 'none' if profile == 'custom' else 'all' }
- id: los
  label: First path
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Fades, Line of sight]
  hide: ${ 'none' if profile == 'custom' else 'all' }
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '5'
- id: los_doppler_hz
  label: Line-of-sight Doppler (Hz)
  dtype: real
  default: '0'
  hide: part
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

asserts:
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'Each delay needs a power'
  and (len(delays) == len(powers_db)) }
- >-
  ${ 'The Doppler must be 0 to a quarter of the sample rate'
  and (0 <= doppler_hz <= sample_rate / 4) }
- >-
  ${ 'The delay spread cannot be negative'
  and (delay_spread >= 0) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.multipath(
        sample_rate=${sample_rate},
    % if profile == 'custom':
        delays=${delays},
        powers_db=${powers_db},
        los=${los},
    % else:
        profile='${profile}',
    % if profile.startswith('ntn'):
        delay_spread=${delay_spread},
    % endif
    % endif
        doppler_hz=${doppler_hz},
        los_doppler_hz=${los_doppler_hz},
        antennas=${antennas},
        correlation=${correlation},
        seed=${seed},
    )
  callbacks:
  - 'configure(**{"doppler_hz": ${doppler_hz}})'
  - 'configure(**{"los_doppler_hz": ${los_doppler_hz}})'
  - 'configure(**{"delay_spread": ${delay_spread}})'
  - 'configure(**{"correlation": ${correlation}})'

documentation: |-
  A tapped delay line with 3GPP's profiles or your own, at unit mean power. It is right at any sample
  rate, even where the delays are far below one sample. The output is 16 samples late.

  Delay spread: the rms value that scales an NTN profile. Antenna correlation: of each path on
  neighbouring antennas, from -1 to 1, or a whole matrix.

file_format: 1
