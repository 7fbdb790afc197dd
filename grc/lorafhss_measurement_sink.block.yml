id: lorafhss_measurement_sink
label: Measurement Sink
category: '[LoRa and LR-FHSS]/Outputs'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: seconds
  label: Seconds
  dtype: real
  default: '60'
- id: phy
  label: PHY
  dtype: enum
  default: lr-fhss
  options: [lr-fhss, lora]
  option_labels: [LR-FHSS, LoRa]
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: settings
  label: Receiver's settings
  dtype: raw
  default: '{}'
  hide: ${ 'none' if settings else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }
- >-
  ${ 'It keeps up to 268 million samples'
  and (0 <= seconds * sample_rate * antennas <= 2**28) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.measurement_sink(
        sample_rate=${sample_rate},
        seconds=${seconds},
        phy='${phy}',
        antennas=${antennas},
        settings=${settings},
    )

documentation: |-
  Keeps the first seconds of its input, and then ends. Its result() tells what the packets show of their
  transmitter and their channel. Call that in a Python Snippet for Main - After Stop:

  print(self.sink.result().summary())

  Receiver's settings: such as {'sf': 9, 'frequency_offset': 100e3}.

file_format: 1
