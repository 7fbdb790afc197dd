id: lorafhss_satellite_pass
label: Satellite Pass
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
  label: Elements
  dtype: file_open
  default: ''
  hide: ${ 'none' if tle else 'part' }
- id: satellite
  label: Satellite
  dtype: string
  default: ''
  hide: ${ 'none' if tle else 'all' }
- id: station
  label: Station (lat, lon)
  dtype: raw
  default: (0, 0)
  hide: ${ 'none' if tle else 'all' }
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: ${ 'none' if tle else 'all' }
- id: altitude
  label: Altitude (m)
  dtype: real
  default: 550e3
  hide: ${ 'all' if tle else 'none' }
- id: peak_elevation
  label: Peak elevation (deg)
  dtype: real
  default: '90'
  hide: ${ 'all' if tle else 'none' }
- id: start_time
  label: Time in pass (s)
  dtype: real
  default: '0'
- id: precompensation_hz
  label: Pre-compensation (Hz)
  dtype: real
  default: '0'
  hide: part
- id: loss
  label: Range loss
  dtype: enum
  default: relative
  options: [relative, absolute, none]
  option_labels: [Relative to closest approach, Absolute, None]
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
  ${ 'The altitude must be 100 to 40000 km, in metres'
  and (100e3 <= altitude <= 40000e3) }
- >-
  ${ 'The peak elevation must be 0 to 90 degrees'
  and (0 <= peak_elevation <= 90) }
- >-
  ${ 'The frequency must be 1 MHz to 100 GHz, in Hz'
  and (1e6 <= frequency_hz <= 1e11) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.satellite_pass(
        sample_rate=${sample_rate},
        frequency_hz=${frequency_hz},
        altitude=${altitude},
        peak_elevation=${peak_elevation},
        start_time=${start_time},
        precompensation_hz=${precompensation_hz},
        loss='${loss}',
        **(dict(tle=${tle}, satellite=${satellite}, station=${station}, start=${start}) if ${tle} else {}),
    )
  callbacks:
  - 'configure(**{"frequency_hz": ${frequency_hz}})'
  - 'configure(**{"altitude": ${altitude}})'
  - 'configure(**{"peak_elevation": ${peak_elevation}})'
  - 'configure(**{"start_time": ${start_time}})'
  - 'configure(**{"precompensation_hz": ${precompensation_hz}})'

documentation: |-
  Doppler shift, stretch of time and range loss for a satellite in a circular orbit, or a real one.
  Below the horizon the output is zero.

  Elements: a file of two-line elements, or OMM as JSON or CSV. Satellite is a name or a number, where it has
  several. Start is such as 2022-11-18T07:03:30Z, and the time in the pass then counts from it.

  Time in pass: of the first sample, counted from closest approach. Changing it while running jumps there.

  Pre-compensation: the constant shift that the sender expects, and takes off.

file_format: 1
