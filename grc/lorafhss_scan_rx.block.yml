id: lorafhss_scan_rx
label: Band Scanner
category: '[LoRa and LR-FHSS]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: center_frequency
  label: Centre frequency (Hz)
  dtype: raw
  default: None
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [File or simulation, Live radio]
- id: bandwidths
  label: LoRa bandwidths (Hz)
  dtype: real_vector
  default: '[]'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: report_failed
  label: Report failed CRCs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part
- id: ppm
  label: Crystal error (ppm)
  dtype: raw
  default: '0'
  hide: ${ 'none' if ppm else 'part' }
- id: tle
  label: Satellite's elements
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

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
outputs:
- domain: message
  id: packets
  optional: true
- domain: message
  id: headers
  optional: true
- domain: message
  id: diagnostics
  optional: true

asserts:
- >-
  ${ 'The sample rate must be 8 kS/s to 20 MS/s'
  and (8e3 <= sample_rate <= 20e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'Threads must be 0 to 64'
  and (0 <= threads <= 64) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.scan_rx(
        sample_rate=${sample_rate},
        center_frequency=${center_frequency},
        antennas=${antennas},
        live=${live},
        bandwidths=${bandwidths},
        report_failed=${report_failed},
        threads=${threads},
        ppm=${ppm},
        **(dict(tle=${tle}, satellite=${satellite}, station=${station}, start=${start}) if ${tle} else {}),
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "center_frequency": ${center_frequency},
        "antennas": ${antennas},
        "live": ${live},
        "bandwidths": ${bandwidths},
        "report_failed": ${report_failed},
        "threads": ${threads},
        "ppm": ${ppm},
    })

documentation: |-
  Finds LoRa and LR-FHSS packets anywhere in its input, with no settings. Its summary() tells each kind of
  signal that it has heard, and what would receive it. The diagnostics port has the packets that were lost.

  Centre frequency: of the input, or None if it is not known.

  LoRa bandwidths: such as [125e3, 250e3, 500e3], which is three times as fast. Empty searches all.

  Source: with a live radio the block never holds up its input. Under overload it sheds work, then
  samples, and logs how much. Otherwise it takes the time it needs.

  Threads: 0 takes one for each core, up to four.

  Crystal error: how fast the radio's crystal runs, or 'auto' to find that from the packets.

  Satellite's elements: a file of two-line elements or OMM. That satellite's Doppler shift is taken out, and
  packets gain its elevation and range. Start is such as 2022-11-18T07:03:30Z, or empty for the clock's time.

file_format: 1
