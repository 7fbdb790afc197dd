id: lorafhss_pcap_sink
label: LoRaTap pcap Sink
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: packets.pcap
- id: frequency_hz
  label: Channel frequency (Hz)
  dtype: raw
  default: None
- id: rssi_offset_db
  label: RSSI offset (dB)
  dtype: real
  default: '0'
  hide: part
- id: senders
  label: Senders
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: message
  id: pdus

asserts:
- >-
  ${ 'A file must be named'
  and (len(path) > 0) }
- >-
  ${ 'Senders must be 1 or more'
  and (senders >= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.pcap_sink(
        path=${path},
        frequency_hz=${frequency_hz},
        rssi_offset_db=${rssi_offset_db},
        senders=${senders},
    )

documentation: |-
  Appends each packet to a capture that Wireshark opens. With LoRaWAN's sync word it is dissected as
  LoRaWAN.

  Channel frequency: its nominal centre. None takes it from the metadata, which has it behind a UHD
  source.

  RSSI offset: the dBm at the antenna that give a sample power of one.

  Senders: how many blocks feed this one. A finite flowgraph waits for them all.

file_format: 1
