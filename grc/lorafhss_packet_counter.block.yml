id: lorafhss_packet_counter
label: Packet Counter
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: tolerance
  label: Time tolerance (s)
  dtype: real
  default: '0.02'
  hide: part

inputs:
- domain: message
  id: sent
- domain: message
  id: received
outputs:
- domain: message
  id: stats
  optional: true

asserts:
- >-
  ${ 'The tolerance cannot be negative'
  and (tolerance >= 0) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.packet_counter(
        tolerance=${tolerance},
    )

documentation: |-
  Matches received PDUs with sent ones, by payload and by time where both have one.

  The stats port gives sent, delivered, false, delivery_ratio and goodput_bits_per_s each second and at
  the end, and so does the stats() method. summary() gives them as a line of text. Until the end, the last
  two leave out the latest 4 s of packets.

file_format: 1
