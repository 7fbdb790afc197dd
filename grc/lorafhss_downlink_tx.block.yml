id: lorafhss_downlink_tx
label: LoRaWAN Downlink
category: '[LoRa and LR-FHSS]'
flags: [python]

parameters:
- id: sample_rate
  label: Transmit rate (Hz)
  dtype: real
  default: 4e6
- id: center_frequency
  label: Transmit centre (Hz)
  dtype: real
  default: 868.5e6
- id: rx_sample_rate
  label: Receive rate (Hz)
  dtype: real
  default: 2e6
- id: rx_center_frequency
  label: Receive centre (Hz)
  dtype: real
  default: 867.8e6
- id: region
  label: Region
  dtype: string
  default: EU868
  options: [EU868, US915, AU915, AS923, AS923-2, AS923-3, AS923-4, IN865, EU433, RU864, CN470]
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
  hide: part
- id: full_power_dbm
  label: Full power (dBm EIRP)
  dtype: raw
  default: None
  hide: part
- id: delay
  label: Radio delay (s)
  dtype: real
  default: '0'
  hide: part
- id: sync_word
  label: Sync word
  dtype: raw
  default: '0x34'
  hide: part
- id: frequency_range
  label: Frequency range (Hz)
  dtype: raw
  default: None
  hide: part
- id: state
  label: Duty cycle file
  dtype: file_save
  default: ''
  hide: part
- id: duty_cycle
  label: Own duty cycle
  dtype: raw
  default: None
  hide: part
- id: max_eirp_dbm
  label: Own EIRP limit (dBm)
  dtype: raw
  default: None
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: requests
- domain: message
  id: async_msgs
  optional: true
outputs:
- label: tx
  domain: stream
  dtype: complex
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: acks
- domain: message
  id: sent
  optional: true

asserts:
- >-
  ${ 'The sample rates must be 125 kS/s to 64 MS/s'
  and (125e3 <= sample_rate <= 64e6 and 125e3 <= rx_sample_rate <= 64e6) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'The delay must be within 0.01 s'
  and (abs(delay) <= 0.01) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.downlink_tx(
        sample_rate=${sample_rate},
        center_frequency=${center_frequency},
        rx_sample_rate=${rx_sample_rate},
        rx_center_frequency=${rx_center_frequency},
        region=${region},
        antennas=${antennas},
        full_power_dbm=${full_power_dbm},
        delay=${delay},
        sync_word=${sync_word},
        frequency_range=${frequency_range},
        state=${state},
        duty_cycle=${duty_cycle},
        max_eirp_dbm=${max_eirp_dbm},
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "center_frequency": ${center_frequency},
        "rx_sample_rate": ${rx_sample_rate},
        "rx_center_frequency": ${rx_center_frequency},
        "region": ${region},
        "antennas": ${antennas},
        "full_power_dbm": ${full_power_dbm},
        "delay": ${delay},
        "sync_word": ${sync_word},
        "frequency_range": ${frequency_range},
        "state": ${state},
        "duty_cycle": ${duty_cycle},
        "max_eirp_dbm": ${max_eirp_dbm},
    })

documentation: |-
  Sends a network server's class A and C downlinks as timed bursts, within the region's bands and duty
  cycles. Connect requests and acks to a LoRaWAN Packet Forwarder, and tx to a USRP Sink with no length tag.

  The USRP Source's samples pass through rx on their way to the Band Receiver. They give this block the
  radio's clock, and are blanked while it transmits among them.

  Transmit rate and centre: the sink's. 80% of the rate must hold every downlink: 4e6 at 868.5e6 for EU868,
  or 8e6 at 925.4e6 for US915.

  Full power: the EIRP of the strongest burst, as you measured it. None takes it for 16 dBm.

  Radio delay: by which downlinks were late, as you measured it.

  Frequency range: the lowest and highest channel, or None for all of the region's.

  Duty cycle file: remembers the last hour. Empty puts it in ~/.local/state/lorafhss.

  async_msgs: from the sink, to count the bursts that it had late.

  Own duty cycle and EIRP limit: in place of the region's. A duty cycle of 1 is none.

file_format: 1
