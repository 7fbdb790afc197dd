id: lorafhss_doppler_correction
label: Doppler Correction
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
  default: 868e6
- id: tle
  label: Satellite's elements
  dtype: file_open
  default: ''
- id: satellite
  label: Satellite
  dtype: string
  default: ''
- id: station
  label: Station (lat, lon)
  dtype: raw
  default: (0, 0)
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
- id: live
  label: Time from
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [The count of samples, Tags and the clock]
  hide: ${ 'none' if start else 'all' }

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
  ${ 'The frequency must be 1 MHz to 100 GHz, in Hz'
  and (1e6 <= frequency_hz <= 1e11) }
- >-
  ${ 'A file of elements must be chosen'
  and (tle != '') }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.doppler_correction(
        sample_rate=${sample_rate},
        frequency_hz=${frequency_hz},
        tle=${tle},
        satellite=${satellite},
        station=${station},
        start=${start},
        live=${live},
    )
  callbacks:
  - 'configure(**{"frequency_hz": ${frequency_hz}})'

documentation: |-
  Takes a satellite's Doppler shift and stretch of time out of a stream. Before a transmitting radio it puts
  their opposite in, so that the satellite hears a still signal.

  Our receivers take the elements themselves. That is better, since they first remove the radio's DC and image.

  Start: the time of the first sample, such as 2022-11-18T07:03:30Z. Empty is now, and then rx_time and tx_time
  tags tell the time, and the computer's clock that of any other burst.

file_format: 1
