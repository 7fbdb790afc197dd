id: lorafhss_packet_forwarder
label: LoRaWAN Packet Forwarder
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: server
  label: Server (host:port)
  dtype: string
  default: ''
- id: gateway_eui
  label: Gateway EUI
  dtype: string
  default: ''
- id: frequency_hz
  label: Channel frequency (Hz)
  dtype: raw
  default: None
- id: rssi_offset_db
  label: RSSI offset (dB)
  dtype: real
  default: '0'
  hide: part
- id: downlink_port
  label: Downlink port
  dtype: raw
  default: None
  hide: part
- id: senders
  label: Senders
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: message
  id: pdus
- domain: message
  id: acks
  optional: true
outputs:
- domain: message
  id: downlinks
  optional: true

asserts:
- >-
  ${ 'A server must be named'
  and (len(server) > 0) }
- >-
  ${ 'The gateway EUI needs 16 hexadecimal digits'
  and (len(gateway_eui) >= 16) }
- >-
  ${ 'Senders must be 1 or more'
  and (senders >= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.packet_forwarder(
        server=${server},
        gateway_eui=${gateway_eui},
        frequency_hz=${frequency_hz},
        rssi_offset_db=${rssi_offset_db},
        downlink_port=${downlink_port},
        senders=${senders},
    )

documentation: |-
  Forwards the packets that passed their CRC to a network server, such as ChirpStack or The Things Stack,
  by Semtech's UDP protocol. For downlinks, connect downlinks and acks to a LoRaWAN Downlink block.
  Without one, each request is answered with an error.

  Gateway EUI: 16 hexadecimal digits, as registered with the server.

  Channel frequency: its nominal centre. None takes it from the metadata, which has it behind a UHD
  source.

  RSSI offset: the dBm at the antenna that give a sample power of one.

  Downlink port: the server's, or None if it is the same.

  Senders: how many blocks feed this one. A finite flowgraph waits for them all.

file_format: 1
