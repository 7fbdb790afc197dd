id: lorafhss_lrfhss_tx
label: LR-FHSS Transmitter
category: '[LoRa and LR-FHSS]/LR-FHSS'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: preset
  label: Data rate
  dtype: enum
  default: EU868 DR8
  options: [EU868 DR8, EU868 DR9, EU868 DR10, EU868 DR11, US915 DR5, US915 DR6, AU915 DR7, custom]
  option_labels: [EU868 DR8, EU868 DR9, EU868 DR10, EU868 DR11, US915 DR5, US915 DR6, AU915 DR7, Custom]
  option_attributes:
    width: [136719, 136719, 335938, 335938, 1523438, 1523438, 1523438, 0]
- id: code_rate
  label: Code rate
  dtype: enum
  default: 1/3
  options: [1/3, 1/2, 2/3, 5/6]
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: headers
  label: Headers
  dtype: int
  default: '3'
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: bandwidth_hz
  label: Bandwidth
  dtype: int
  default: '136719'
  options: ['39063', '85938', '136719', '183594', '335938', '386719', '722656', '773438', '1523438', '1574219']
  option_labels: [39.1 kHz, 85.9 kHz, 136.7 kHz, 183.6 kHz, 335.9 kHz, 386.7 kHz, 722.7 kHz, 773.4 kHz, 1523.4 kHz,
    1574.2 kHz]
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: grid_hz
  label: Grid
  dtype: int
  default: '3906'
  options: ['3906', '25391']
  option_labels: [3.9 kHz, 25.4 kHz]
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: hopping
  label: Hopping
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: part
- id: hop_sequence_id
  label: Hop sequence id
  dtype: raw
  default: None
  hide: part
- id: device_offset
  label: Device offset (subcarriers)
  dtype: raw
  default: '0'
  hide: part
- id: sync_word
  label: Sync word
  dtype: hex
  default: '0x2C0F7995'
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
- id: continuous
  label: Between bursts
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Nothing (radio), Zeros (simulation)]
- id: duty_cycle
  label: Duty cycle
  dtype: real
  default: '1'
  hide: part

inputs:
- domain: message
  id: pdus
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ 'The sample rate must hold the channel, and be 64 MS/s at most'
  and ((int(preset.width) or bandwidth_hz) <= sample_rate <= 64e6) }
- >-
  ${ 'The duty cycle must be above 0 and at most 1'
  and (0 < duty_cycle <= 1) }
- >-
  ${ 'Headers must be 1 to 4'
  and (1 <= headers <= 4) }
- >-
  ${ 'The 25.4 kHz grid needs a bandwidth of 723 kHz or more'
  and (preset != 'custom' or grid_hz == 3906 or bandwidth_hz >= 722656) }
- >-
  ${ 'The hop sequence must be 0 to 511, or None'
  and (hop_sequence_id is None or 0 <= hop_sequence_id < 512) }
- >-
  ${ 'The device offset must be -26 to 25, or None'
  and (device_offset is None or -26 <= device_offset <= 25) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.lrfhss_tx(
        sample_rate=${sample_rate},
    % if preset == 'custom':
        code_rate='${code_rate}',
        headers=${headers},
        bandwidth_hz=${bandwidth_hz},
        grid_hz=${grid_hz},
    % else:
        preset='${preset}',
    % endif
        hopping=${hopping},
        hop_sequence_id=${hop_sequence_id},
        device_offset=${device_offset},
        sync_word=${sync_word},
        seed=${seed},
        continuous=${continuous},
        duty_cycle=${duty_cycle},
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
    % if preset == 'custom':
        "code_rate": '${code_rate}',
        "headers": ${headers},
        "bandwidth_hz": ${bandwidth_hz},
        "grid_hz": ${grid_hz},
    % else:
        "preset": '${preset}',
    % endif
        "hopping": ${hopping},
        "hop_sequence_id": ${hop_sequence_id},
        "device_offset": ${device_offset},
        "sync_word": ${sync_word},
        "seed": ${seed},
        "continuous": ${continuous},
        "duty_cycle": ${duty_cycle},
    })

documentation: |-
  Turns payload PDUs into LR-FHSS bursts. Bursts have unit amplitude, and are tagged tx_sob, tx_eob, hop,
  and tx_time if the PDU has one. The sample rate must be at least the bandwidth.

  Duty cycle: the greatest share of time on air, such as 0.01. Packets wait their turn.

  Data rate: a LoRaWAN preset, or Custom to choose the code rate, headers, bandwidth and grid.

  Hop sequence id: 0 to 383 or 511, by bandwidth. None draws one for each packet.

  Device offset: -4 to 3 subcarriers of 488 Hz, or -26 to 25 on the 25.4 kHz grid. None draws one for each
  packet.

  Sync word: 0x2C0F7995 for LoRaWAN, 0x12AD101B for RadioLib.

  PDU metadata overrides these for one packet: preset, code_rate, headers, bandwidth_hz, grid_hz, hopping,
  hop_sequence_id, device_offset, sync_word. A PDU that cannot be sent is logged and dropped.

file_format: 1
