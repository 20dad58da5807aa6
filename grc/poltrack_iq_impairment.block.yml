id: poltrack_iq_impairment
label: I/Q Impairment
category: '[Polarization Tracking]/Emulator'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 56e9
- id: skews
  label: Skews (s)
  dtype: real_vector
  default: '[0, 0, 0, 0]'
- id: quadrature_deg
  label: Quadrature error (deg)
  dtype: real
  default: '0'
- id: imbalance_db
  label: Imbalance (dB)
  dtype: real
  default: '0'
- id: carrier_leak_db
  label: Carrier leak (dB)
  dtype: raw
  default: None
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: raw
  default: None
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }
- id: q_bandwidth
  label: Q bandwidth (Hz)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'none' if q_bandwidth else 'part' }
- id: echoes
  label: Echoes (s, dB, deg, tributary)
  category: Faults
  dtype: raw
  default: '[]'
  hide: ${ 'none' if str(echoes) != '[]' else 'part' }
- id: spurs
  label: Spurs (Hz, dB)
  category: Faults
  dtype: raw
  default: '[]'
  hide: ${ 'none' if str(spurs) != '[]' else 'part' }

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 1 }

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 1 }

asserts:
- ${ sample_rate > 0 }
- ${ len(skews) == 4 }
- ${ all(2 <= len(echo) <= 4 for echo in echoes) }
- ${ all(len(spur) == 2 for spur in spurs) }
- ${ polarizations in (1, 2) }
- ${ polarizations == 2 or not any(skews[2:]) }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.iq_impairment(
        sample_rate=${sample_rate},
        skews=${skews},
        quadrature_deg=${quadrature_deg},
        imbalance_db=${imbalance_db},
        carrier_leak_db=${carrier_leak_db},
        bandwidth=${bandwidth},
        q_bandwidth=${q_bandwidth},
        echoes=${echoes},
        spurs=${spurs},
        polarizations=${polarizations})

# Companion shows the block's docstring as its documentation.

file_format: 1
