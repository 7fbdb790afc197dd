id: lorafhss_packet_table
label: QT GUI Packet Table
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: rows
  label: Rows kept
  dtype: int
  default: '500'
  hide: part
- id: senders
  label: Senders
  dtype: int
  default: '1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: pdus

asserts:
- >-
  ${ 'Rows must be 1 to 100000'
  and (1 <= rows <= 100000) }
- >-
  ${ 'Senders must be 1 or more'
  and (senders >= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.packet_table(rows=${rows}, senders=${senders})
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: |-
  Lists the latest packets, newest first: time, PHY and rate, SNR, frequency offset, and the payload in
  hexadecimal and as text.

  Senders: how many blocks feed it. A finite flowgraph waits for them all.

file_format: 1
