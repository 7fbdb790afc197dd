id: lorafhss_band_rx
label: Band Receiver
category: '[LoRa and LR-FHSS]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: center_frequency
  label: Centre frequency (Hz)
  dtype: real
  default: 867.8e6
- id: plan
  label: Plan
  dtype: raw
  default: "'EU868'"
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [File or simulation, Live radio]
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
- id: sic
  label: Cancel interference
  category: Research
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  category: Research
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
  ${ 'The sample rate must be 8 kS/s to 64 MS/s'
  and (8e3 <= sample_rate <= 64e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'Threads must be 0 to 64'
  and (0 <= threads <= 64) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.band_rx(
        sample_rate=${sample_rate},
        center_frequency=${center_frequency},
        plan=${plan},
        antennas=${antennas},
        live=${live},
        report_failed=${report_failed},
        sic=${sic},
        threads=${threads},
        ppm=${ppm},
        **(dict(tle=${tle}, satellite=${satellite}, station=${station}, start=${start}) if ${tle} else {}),
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "center_frequency": ${center_frequency},
        "plan": ${plan},
        "antennas": ${antennas},
        "live": ${live},
        "report_failed": ${report_failed},
        "sic": ${sic},
        "threads": ${threads},
        "ppm": ${ppm},
    })

documentation: |-
  Listens to every channel of a plan at once, LoRa and LR-FHSS alike. What either decodes is cancelled for
  both. A packet's frequency_hz is its channel's centre. Channels outside the input are named in a warning.

  Plan: 'EU868', 'AS923', 'AS923:high', 'IN865', 'KR920', 'US915' or 'AU915', a sub-band such as 'US915:2',
  or a Meshtastic region such as 'Meshtastic:EU_868'. Or the path of a Semtech global_conf.json. Or a list
  such as '868.1M,868.3M' or [868.1e6, {'frequency_hz': 868.3e6, 'bandwidth_hz': 250e3, 'sf': 7},
  {'frequency_hz': 868.5e6, 'phy': 'lr-fhss'}].

  Source: with a live radio the block never holds up its input. Under overload it sheds work, then
  samples, and logs how much. Otherwise it takes the time it needs.

  Threads: 0 takes one for each core, up to four, or with a live radio one for each channel.

  Crystal error: how fast the radio's crystal runs, or 'auto' to find that from the packets.

  Satellite's elements: a file of two-line elements or OMM. That satellite's Doppler shift is taken out, and
  packets gain its elevation and range. Start is such as 2022-11-18T07:03:30Z, or empty for the clock's time.

file_format: 1
