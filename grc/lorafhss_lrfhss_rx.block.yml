id: lorafhss_lrfhss_rx
label: LR-FHSS Receiver
category: '[LoRa and LR-FHSS]/LR-FHSS'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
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
- id: frequency_offset
  label: Frequency offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency_offset else 'part' }
- id: sync_word
  label: Sync word
  dtype: hex
  default: '0x2C0F7995'
  hide: part
- id: max_drift_hz_per_s
  label: Greatest drift (Hz/s)
  dtype: real
  default: '360'
  hide: part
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
- id: caed
  label: Weigh collisions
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
- id: center_frequency
  label: Centre frequency (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if ppm or tle else 'all' }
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
- domain: message
  id: residue
  optional: true

asserts:
- >-
  ${ 'The sample rate must be 8 kS/s to 64 MS/s'
  and (8e3 <= sample_rate <= 64e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'The frequency offset must be within half the sample rate'
  and (abs(frequency_offset) <= sample_rate / 2) }
- >-
  ${ 'The greatest drift must be 0 to 3000 Hz/s'
  and (0 <= max_drift_hz_per_s <= 3000) }
- >-
  ${ 'Threads must be 0 to 64'
  and (0 <= threads <= 64) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.lrfhss_rx(
        sample_rate=${sample_rate},
        antennas=${antennas},
        live=${live},
        frequency_offset=${frequency_offset},
        sync_word=${sync_word},
        max_drift_hz_per_s=${max_drift_hz_per_s},
        report_failed=${report_failed},
        sic=${sic},
        caed=${caed},
        threads=${threads},
        ppm=${ppm},
        center_frequency=${center_frequency},
        **(dict(tle=${tle}, satellite=${satellite}, station=${station}, start=${start}) if ${tle} else {}),
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "antennas": ${antennas},
        "live": ${live},
        "frequency_offset": ${frequency_offset},
        "sync_word": ${sync_word},
        "max_drift_hz_per_s": ${max_drift_hz_per_s},
        "report_failed": ${report_failed},
        "sic": ${sic},
        "caed": ${caed},
        "threads": ${threads},
        "ppm": ${ppm},
        "center_frequency": ${center_frequency},
    })

documentation: |-
  Finds and decodes any number of overlapping LR-FHSS packets, anywhere in the band. The data rate and hop
  sequence are read from each header.

  The packets port gives a PDU for each payload, with time, snr_db, frequency_offset_hz and the header's
  fields as metadata. The headers port gives the same metadata as soon as a header is known. The
  diagnostics port tells what each stage saw, and why a packet was lost. The residue port gives the
  samples that cancellation left, some 7 s late, as PDUs of complex floats.

  Source: with a live radio the block never holds up its input. Under overload it sheds work, then
  samples, and logs how much. Otherwise it takes the time it needs.

  Antennas: 1 to 8 simultaneous streams, combined by maximal ratio.

  Frequency offset: where the channel lies from the centre of the input.

  Sync word: 0x2C0F7995 for LoRaWAN, 0x12AD101B for RadioLib.

  Greatest drift: 360 Hz/s covers a low orbit at 915 MHz, and 800 one at 2 GHz. More costs more CPU time.

  Cancel interference and Weigh collisions can be turned off for comparisons. Threads: 0 takes one for
  each core, up to four.

  Crystal error: how fast the radio's crystal runs, or 'auto' to find that from the packets.

  Satellite's elements: a file of two-line elements or OMM. That satellite's Doppler shift is taken out, and
  packets gain its elevation and range. Start is such as 2022-11-18T07:03:30Z, or empty for the clock's time.

file_format: 1
