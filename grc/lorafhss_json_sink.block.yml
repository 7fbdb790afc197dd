id: lorafhss_json_sink
label: JSON Lines Sink
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: packets.jsonl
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
    lorafhss.json_sink(
        path=${path},
        senders=${senders},
    )

documentation: |-
  Appends a line of JSON for each packet: its metadata, and the payload in hexadecimal.

  Senders: how many blocks feed this one. A finite flowgraph waits for them all.

file_format: 1
