id: lorafhss_lora_rx
label: LoRa Receiver
category: '[LoRa and LR-FHSS]/LoRa'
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
- id: preset
  label: Preset
  dtype: enum
  default: custom
  options: [custom, LoRaWAN, LoRaWAN downlink, Meshtastic ShortTurbo, Meshtastic ShortFast, Meshtastic ShortSlow,
    Meshtastic MediumFast, Meshtastic MediumSlow, Meshtastic LongFast, Meshtastic LongModerate, Meshtastic LongSlow,
    Meshtastic MediumTurbo, Meshtastic LongTurbo, Meshtastic LiteFast,
    Meshtastic LiteSlow, Meshtastic NarrowFast, Meshtastic NarrowSlow, Meshtastic TinyFast, Meshtastic TinySlow,
    MeshCore EU, MeshCore US, MeshCore EU_LONG, MeshCore EU_MEDIUM, MeshCore CZ, MeshCore PT_868,
    MeshCore PT_433, MeshCore EU_433, MeshCore AU, MeshCore AU_VICTORIA, MeshCore NZ, MeshCore NZ_NARROW, MeshCore VN]
  option_labels: [Custom, LoRaWAN, LoRaWAN downlink, Meshtastic ShortTurbo, Meshtastic ShortFast, Meshtastic ShortSlow,
    Meshtastic MediumFast, Meshtastic MediumSlow, Meshtastic LongFast, Meshtastic LongModerate, Meshtastic LongSlow,
    Meshtastic MediumTurbo, Meshtastic LongTurbo, Meshtastic LiteFast,
    Meshtastic LiteSlow, Meshtastic NarrowFast, Meshtastic NarrowSlow, Meshtastic TinyFast, Meshtastic TinySlow,
    MeshCore EU, MeshCore US, MeshCore EU_LONG, MeshCore EU_MEDIUM, MeshCore CZ, MeshCore PT_868,
    MeshCore PT_433, MeshCore EU_433, MeshCore AU, MeshCore AU_VICTORIA, MeshCore NZ, MeshCore NZ_NARROW, MeshCore VN]
- id: sf
  label: Spreading factors
  dtype: int_vector
  default: '[7, 8, 9, 10, 11, 12]'
  hide: ${ 'all' if preset.startswith('Meshtastic') else 'none' }
- id: bandwidth_hz
  label: Bandwidth
  dtype: real
  default: '125000'
  options: ['7812.5', '10417', '15625', '20833', '31250', '41667', '62500', '125000', '250000', '500000',
    '203125', '406250', '812500', '1625000']
  option_labels: [7.81 kHz, 10.4 kHz, 15.6 kHz, 20.8 kHz, 31.2 kHz, 41.7 kHz, 62.5 kHz, 125 kHz, 250 kHz, 500 kHz,
    203 kHz (2.4 GHz), 406 kHz (2.4 GHz), 812 kHz (2.4 GHz), 1625 kHz (2.4 GHz)]
  hide: ${ 'all' if preset.startswith('Meshtastic') else 'none' }
- id: frequency_offset
  label: Frequency offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency_offset else 'part' }
- id: sync_word
  label: Only sync word
  dtype: raw
  default: None
  hide: ${ 'part' if preset == 'custom' else 'all' }
- id: invert_iq
  label: Invert IQ
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if preset == 'custom' else 'all' }
- id: report_failed
  label: Report failed CRCs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: sic
  label: Cancel interference
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part
- id: implicit_header
  label: Header
  category: Frame
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Explicit, Implicit]
  hide: part
- id: payload_bytes
  label: Payload (bytes)
  category: Frame
  dtype: int
  default: '16'
  hide: ${ 'part' if implicit_header else 'all' }
- id: code_rate
  label: Code rate
  category: Frame
  dtype: enum
  default: 4/5
  options: [4/5, 4/6, 4/7, 4/8]
  hide: ${ 'part' if implicit_header else 'all' }
- id: crc
  label: CRC
  category: Frame
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if implicit_header else 'all' }
- id: ldro
  label: Low data rate optimisation
  category: Frame
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [Automatic, 'On', 'Off']
  hide: part
- id: sx127x
  label: SF6 format
  category: Frame
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [SX126x, SX127x]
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

asserts:
- >-
  ${ 'The sample rate must be from the bandwidth to 64 MS/s'
  and (preset.startswith('Meshtastic') or bandwidth_hz - 1 <= sample_rate <= 64e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'Spreading factors must be 5 to 12, and at least one'
  and (len(sf) > 0 and min(sf) >= 5 and max(sf) <= 12) }
- >-
  ${ 'The frequency offset must be within half the sample rate'
  and (abs(frequency_offset) <= sample_rate / 2) }
- >-
  ${ 'The payload must be 1 to 255 bytes'
  and (1 <= payload_bytes <= 255) }
- >-
  ${ 'Threads must be 0 to 64'
  and (0 <= threads <= 64) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.lora_rx(
        sample_rate=${sample_rate},
        antennas=${antennas},
        live=${live},
    % if preset == 'custom':
        sync_word=${sync_word},
        invert_iq=${invert_iq},
    % else:
        preset='${preset}',
    % endif
    % if not preset.startswith('Meshtastic'):
        sf=${sf},
        bandwidth_hz=${bandwidth_hz},
    % endif
        frequency_offset=${frequency_offset},
        report_failed=${report_failed},
        sic=${sic},
        threads=${threads},
        implicit_header=${implicit_header},
    % if implicit_header != 'False':
        payload_bytes=${payload_bytes},
        code_rate='${code_rate}',
        crc=${crc},
    % endif
        ldro=${ldro},
        sx127x=${sx127x},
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
    % if preset == 'custom':
        "sync_word": ${sync_word},
        "invert_iq": ${invert_iq},
    % else:
        "preset": '${preset}',
    % endif
    % if not preset.startswith('Meshtastic'):
        "sf": ${sf},
        "bandwidth_hz": ${bandwidth_hz},
    % endif
        "frequency_offset": ${frequency_offset},
        "report_failed": ${report_failed},
        "sic": ${sic},
        "threads": ${threads},
        "implicit_header": ${implicit_header},
    % if implicit_header != 'False':
        "payload_bytes": ${payload_bytes},
        "code_rate": '${code_rate}',
        "crc": ${crc},
    % endif
        "ldro": ${ldro},
        "sx127x": ${sx127x},
        "ppm": ${ppm},
        "center_frequency": ${center_frequency},
    })

documentation: |-
  Finds and decodes LoRa frames at several spreading factors at once. It has its own channel filter, and
  follows a carrier up to a quarter of the bandwidth off. It subtracts each frame that it decodes, and so
  hears those that collided with it.

  The packets port gives a PDU for each payload, with time, snr_db, frequency_offset_hz, sf, sync_word and
  more as metadata. The headers port gives the same metadata as soon as a header is known. The
  diagnostics port tells what each stage saw, and why a packet was lost.

  Source: with a live radio the block never holds up its input. Under overload it sheds work, then
  samples, and logs how much. Otherwise it takes the time it needs.

  Antennas: 1 to 8 simultaneous streams, combined by maximal ratio.

  Preset: sets the sync word and polarity, and for Meshtastic the spreading factor and bandwidth too.

  Frequency offset: where the channel lies from the centre of the input.

  Only sync word: such as 0x34 for LoRaWAN. None accepts any. Invert IQ: for LoRaWAN downlinks.

  Threads: 0 takes one for each core, up to four. They help only when frames collide.

  Low data rate optimisation: automatic finds it from each frame.

  SF6 format: an SX127x has SF6 only with an implicit header, and no SF5.

  Crystal error: how fast the radio's crystal runs, or 'auto' to find that from the packets.

  Satellite's elements: a file of two-line elements or OMM. That satellite's Doppler shift is taken out, and
  packets gain its elevation and range. Start is such as 2022-11-18T07:03:30Z, or empty for the clock's time.

file_format: 1
