id: lorafhss_lrfhss_modulator
label: LR-FHSS Modulator
category: '[LoRa and LR-FHSS]/LR-FHSS'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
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
  id: frames
outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- >-
  ${ 'The sample rate must be 39063 S/s to 64 MS/s'
  and (39063 <= sample_rate <= 64e6) }
- >-
  ${ 'The duty cycle must be above 0 and at most 1'
  and (0 < duty_cycle <= 1) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.lrfhss_modulator(
        sample_rate=${sample_rate},
        continuous=${continuous},
        duty_cycle=${duty_cycle},
    )
  callbacks:
  - |-
    configure_or_warn(**{
        "sample_rate": ${sample_rate},
        "continuous": ${continuous},
        "duty_cycle": ${duty_cycle},
    })

documentation: |-
  Turns the frames of the LR-FHSS Encoder into frequency-hopped GMSK.

  Bursts have unit amplitude, and are tagged tx_sob, tx_eob, hop, and tx_time if the PDU has one. The
  sample rate must be at least the bandwidth.

  Duty cycle: the greatest share of time on air, such as 0.01. Packets wait their turn.

file_format: 1
