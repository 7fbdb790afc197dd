id: lorafhss_lorawan_gateway
label: LoRaWAN Gateway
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
- id: server
  label: Server
  dtype: string
  default: localhost:1700
- id: gateway_eui
  label: Gateway EUI
  dtype: string
  default: ''
- id: transmit
  label: Send downlinks
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: live
  label: Source
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: [File or simulation, Live radio]
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: lrfhss_channels
  label: LR-FHSS channels (Hz)
  dtype: raw
  default: None
  hide: part
- id: rssi_offset_db
  label: RSSI offset (dB)
  dtype: real
  default: '0'
  hide: part
- id: region
  label: Region
  dtype: raw
  default: None
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part
- id: tx_sample_rate
  label: Transmit rate (Hz)
  dtype: real
  default: 4e6
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: tx_center_frequency
  label: Transmit centre (Hz)
  dtype: real
  default: 868.5e6
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: full_power_dbm
  label: Full power (dBm)
  dtype: raw
  default: None
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: delay
  label: Radio delay (s)
  dtype: real
  default: '0'
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: state
  label: Duty cycle file
  dtype: file_save
  default: ''
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: duty_cycle
  label: Own duty cycle
  dtype: raw
  default: None
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: max_eirp_dbm
  label: Own EIRP limit (dBm)
  dtype: raw
  default: None
  category: Downlinks
  hide: ${ 'part' if transmit else 'all' }
- id: ppm
  label: Crystal error (ppm)
  dtype: raw
  default: '0'
  hide: ${ 'none' if ppm else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: async_msgs
  optional: true
  hide: ${ not transmit }
outputs:
- label: tx
  domain: stream
  dtype: complex
  hide: ${ not transmit }
- domain: message
  id: packets
  optional: true
- domain: message
  id: downlinks
  optional: true
  hide: ${ not transmit }

asserts:
- >-
  ${ 'The sample rate must be 125 kS/s to 64 MS/s'
  and (125e3 <= sample_rate <= 64e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'Threads must be 0 to 64'
  and (0 <= threads <= 64) }
- >-
  ${ 'The delay must be within 0.01 s'
  and (abs(delay) <= 0.01) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.lorawan_gateway(
        sample_rate=${sample_rate},
        center_frequency=${center_frequency},
        plan=${plan},
        server=${server},
        gateway_eui=${gateway_eui},
        antennas=${antennas},
        live=${live},
        threads=${threads},
        lrfhss_channels=${lrfhss_channels},
        rssi_offset_db=${rssi_offset_db},
        region=${region},
        transmit=${transmit},
    % if transmit != 'False':
        tx_sample_rate=${tx_sample_rate},
        tx_center_frequency=${tx_center_frequency},
        full_power_dbm=${full_power_dbm},
        delay=${delay},
        state=${state},
        duty_cycle=${duty_cycle},
        max_eirp_dbm=${max_eirp_dbm},
    % endif
        ppm=${ppm},
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "center_frequency": ${center_frequency},
        "plan": ${plan},
        "server": ${server},
        "gateway_eui": ${gateway_eui},
        "antennas": ${antennas},
        "live": ${live},
        "threads": ${threads},
        "lrfhss_channels": ${lrfhss_channels},
        "rssi_offset_db": ${rssi_offset_db},
        "region": ${region},
        "transmit": ${transmit},
    % if transmit != 'False':
        "tx_sample_rate": ${tx_sample_rate},
        "tx_center_frequency": ${tx_center_frequency},
        "full_power_dbm": ${full_power_dbm},
        "delay": ${delay},
        "state": ${state},
        "duty_cycle": ${duty_cycle},
        "max_eirp_dbm": ${max_eirp_dbm},
    % endif
        "ppm": ${ppm},
    })

documentation: |-
  Forwards a plan's LoRa and LR-FHSS uplinks to a LoRaWAN network server, and sends its class A and C
  downlinks. It is the Band Receiver, the Packet Forwarder and the LoRaWAN Downlink in one. Its status()
  tells what it has done.

  Plan: 'EU868', 'US915:2' and others, as for the Band Receiver. A Semtech global_conf.json also gives the
  server and the EUI, where those are left empty.

  Send downlinks: connect tx to a USRP Sink with no length tag, and the sink's async_msgs to ours.

  LR-FHSS channels: a list of frequencies, or None for the plan's.

  Region: such as 'EU868', whose bands and duty cycles it keeps to. None takes the plan's.

  Transmit rate and centre: the sink's. 80% of the rate must hold every downlink: 8e6 at 869.1e6 for EU868,
  or 8e6 at 925.4e6 for US915. It warns of a tuning whose image or leak falls on its own channels.

  Full power: at the connector, as you measured it. None takes it for 16 dBm.

  Duty cycle file: remembers the last hour. Empty puts it in ~/.local/state/lorafhss.

  Crystal error: how fast the radio's crystal runs, or 'auto' to find that from the packets.

  Own duty cycle and EIRP limit: in place of the region's. A duty cycle of 1 is none.

file_format: 1
