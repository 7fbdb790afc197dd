id: lorafhss_noise
label: Noise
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
- id: mode
  label: Set by
  dtype: enum
  default: snr
  options: [snr, figure]
  option_labels: [SNR, Noise figure]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if mode == 'snr' else 'all' }
- id: bandwidth_hz
  label: In bandwidth (Hz)
  dtype: real
  default: '125000'
  hide: ${ 'none' if mode == 'snr' else 'all' }
- id: signal_power_db
  label: Signal power (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if mode == 'snr' else 'all' }
- id: noise_figure_db
  label: Noise figure (dB)
  dtype: real
  default: '6'
  hide: ${ 'none' if mode == 'figure' else 'all' }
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
  ${ 'The bandwidth must be from 1 Hz to the sample rate'
  and (mode != 'snr' or 1 <= bandwidth_hz <= sample_rate + 1) }
- >-
  ${ 'The noise figure cannot be negative'
  and (noise_figure_db >= 0) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.noise(
        sample_rate=${sample_rate},
        antennas=${antennas},
    % if mode == 'snr':
        snr_db=${snr_db},
        bandwidth_hz=${bandwidth_hz},
        signal_power_db=${signal_power_db},
    % else:
        noise_figure_db=${noise_figure_db},
    % endif
        seed=${seed},
    )
  callbacks:
  - 'configure(**{"${ ''snr_db'' if mode == ''snr'' else ''noise_figure_db'' }": ${ snr_db if mode == ''snr'' else
    noise_figure_db }})'
  - 'configure(**{"bandwidth_hz": ${bandwidth_hz}})'
  - 'configure(**{"signal_power_db": ${signal_power_db}})'

documentation: |-
  Adds white Gaussian noise, independent on each antenna.

  SNR: the stated signal power over the noise power in the stated bandwidth, for each antenna. The
  transmitters send at 0 dB, and the faders keep that mean. The input's own power is not measured.

  Noise figure: thermal noise plus this, where a power of 1 stands for 1 mW.

file_format: 1
