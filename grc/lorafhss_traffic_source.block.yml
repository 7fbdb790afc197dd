id: lorafhss_traffic_source
label: Traffic Source
category: '[LoRa and LR-FHSS]/Channels'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: packets_per_second
  label: Packets a second
  dtype: real
  default: '10'
- id: plan
  label: Plan
  dtype: raw
  default: None
  hide: ${ 'none' if plan else 'part' }
- id: center_frequency
  label: Centre frequency (Hz)
  dtype: real
  default: 867.8e6
  hide: ${ 'none' if plan else 'all' }
- id: preset
  label: Data rate
  dtype: enum
  default: EU868 DR8
  options: [EU868 DR8, EU868 DR9, EU868 DR10, EU868 DR11, US915 DR5, US915 DR6, AU915 DR7, LoRaWAN,
    LoRaWAN downlink, Meshtastic ShortTurbo, Meshtastic ShortFast, Meshtastic ShortSlow, Meshtastic MediumFast,
    Meshtastic MediumSlow, Meshtastic LongFast, Meshtastic LongModerate, Meshtastic LongSlow,
    Meshtastic MediumTurbo, Meshtastic LongTurbo, Meshtastic LiteFast, Meshtastic LiteSlow, Meshtastic NarrowFast,
    Meshtastic NarrowSlow, Meshtastic TinyFast, Meshtastic TinySlow,
    MeshCore EU, MeshCore US, MeshCore EU_LONG, MeshCore EU_MEDIUM, MeshCore CZ, MeshCore PT_868,
    MeshCore PT_433, MeshCore EU_433, MeshCore AU, MeshCore AU_VICTORIA, MeshCore NZ, MeshCore NZ_NARROW, MeshCore VN]
  option_attributes:
    width: [136719, 136719, 335938, 335938, 1523438, 1523438, 1523438, 125000, 125000, 500000, 250000, 250000,
      250000, 250000, 250000, 125000, 125000, 500000, 500000, 125000, 125000, 62500, 62500, 15625, 15625,
      62500, 62500, 250000, 250000, 62500, 62500, 62500, 250000, 250000, 62500, 250000, 62500, 250000]
  hide: ${ 'all' if plan else 'none' }
- id: sf
  label: Spreading factors
  dtype: raw
  default: '7'
  hide: ${ 'none' if preset == 'LoRaWAN' and not plan else 'all' }
- id: plan_sf
  label: Spreading factors
  dtype: raw
  default: None
  hide: ${ 'part' if plan else 'all' }
- id: setups
  label: Mix of setups
  dtype: raw
  default: None
  hide: ${ 'part' if plan or 'DR' in preset else 'all' }
- id: payload_bytes
  label: Payload (bytes)
  dtype: raw
  default: (8, 16)
- id: power_spread_db
  label: Power spread (dB)
  dtype: real
  default: '0'
- id: max_offset_hz
  label: Largest carrier error (Hz)
  dtype: real
  default: '200'
  hide: part
- id: crystal_ppm
  label: Largest crystal error (ppm)
  dtype: real
  default: '0'
  hide: part
- id: warm_up_hz
  label: Warm-up (Hz)
  dtype: real
  default: '0'
  hide: part
- id: warm_up_seconds
  label: Warm-up time (s)
  dtype: real
  default: '0.7'
  hide: ${ 'part' if warm_up_hz else 'all' }
- id: channel
  label: Channel
  dtype: string
  default: awgn
- id: doppler_hz
  label: Doppler (Hz)
  dtype: raw
  default: None
  hide: part
- id: altitude
  label: Satellite's altitude (m)
  dtype: raw
  default: None
  hide: ${ 'none' if altitude else 'part' }
- id: least_elevation
  label: Least elevation (deg)
  dtype: real
  default: '10'
  hide: ${ 'part' if altitude else 'all' }
- id: shadowing
  label: Shadowing
  dtype: enum
  default: suburban
  options: [suburban, urban, dense-urban, none]
  hide: ${ 'none' if altitude else 'all' }
- id: precompensated
  label: Pre-compensated
  dtype: bool
  default: 'False'
  hide: ${ 'part' if altitude else 'all' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: recordings
  label: Folder of recordings
  dtype: dir_select
  default: ''
  hide: ${ 'part' if recordings or not plan else 'all' }
- id: duration
  label: Duration (s)
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: sent
  optional: true

asserts:
- >-
  ${ 'The sample rate must hold the channel, and be 64 MS/s at most'
  and ((1 if plan else int(preset.width)) <= sample_rate <= 64e6) }
- >-
  ${ 'Packets a second must be 0 to 10000'
  and (0 <= packets_per_second <= 10000) }
- >-
  ${ 'The power spread must be 0 to 100 dB'
  and (0 <= power_spread_db <= 100) }
- >-
  ${ 'Antennas must be 1 to 8'
  and (1 <= antennas <= 8) }

templates:
  imports: from gnuradio import lorafhss
  make: |-
    lorafhss.traffic_source(
        sample_rate=${sample_rate},
        packets_per_second=${packets_per_second},
    % if plan():
        plan=${plan},
        center_frequency=${center_frequency},
        sf=${plan_sf},
        setups=${setups},
    % else:
        preset='${preset}',
    % if preset == 'LoRaWAN':
        sf=${sf},
    % elif 'DR' in preset:
        setups=${setups},
    % endif
    % endif
        payload_bytes=${payload_bytes},
        power_spread_db=${power_spread_db},
        max_offset_hz=${max_offset_hz},
        crystal_ppm=${crystal_ppm},
        warm_up_hz=${warm_up_hz},
        warm_up_seconds=${warm_up_seconds},
        channel=${channel},
    % if altitude():
        altitude=${altitude},
        least_elevation=${least_elevation},
        shadowing='${shadowing}',
        precompensated=${precompensated},
    % endif
        doppler_hz=${doppler_hz},
        antennas=${antennas},
        recordings=${recordings},
        duration=${duration},
        seed=${seed},
    )
  callbacks:
  - 'configure(**{"packets_per_second": ${packets_per_second}})'
  - 'configure(**{"power_spread_db": ${power_spread_db}})'
  - 'configure(**{"channel": ${channel}})'
  - 'configure(**{"setups": ${setups}})'
  - 'configure(**{"plan": ${plan}, "center_frequency": ${center_frequency}})'

documentation: |-
  Many LR-FHSS and LoRa devices sending at Poisson times, without noise. The sent port gives a PDU for each
  packet, for the Packet Counter.

  Plan: None for one channel, or as for the Band Receiver, such as 'EU868' or '868.1M,868.3M'. Each packet
  takes one of the channels that the sample rate holds, with that channel's PHY and settings.

  Spreading factors: one, a list, or shares such as {7: 0.8, 9: 0.2}. With a plan, None gives each of a
  channel's about the same time on air.

  Mix of setups: six shares for S1 to S6, or a mapping such as {"DR8": 0.7, "DR9": 0.3}. None keeps to the
  data rate, or with a plan is half DR8's and half DR9's.

  Power spread: powers are uniform from 0 dB up to this, so the Noise block's SNR is that of the weakest.

  Crystal error: moves a device's carrier and its clock together; 10 ppm is 8.7 kHz at 868 MHz. Warm-up: each
  packet starts this far off, and settles exponentially.

  Channel: awgn, rayleigh, rician:K, nakagami:M, shadowed-rice:light, epa, eva, etu, ntn-tdl-a to -d, leo
  or two-ray, drawn afresh for each packet. Join them as in ntn-tdl-d+leo. Without a Doppler, flat fading
  holds for a hop and multipath has 5 Hz.

  Satellite's altitude: spreads the devices over its footprint, each with its own range loss, delay, Doppler
  shift and shadowing. The Noise block's SNR is then that of free space from the zenith. For Rician fading by
  elevation, set the channel to rician:elevation.

  Folder of recordings: one packet in each file, sent in place of the modulator's. Duration: None is
  endless.

file_format: 1
