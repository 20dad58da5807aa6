id: poltrack_pilot_tracker
label: Pilot Tracker
category: '[Polarization Tracking]/Pilots'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: '"pm-16qam"'
  options: ['"ps-qpsk"', '"pm-bpsk"', '"pm-qpsk"', '"pm-8psk"', '"pm-8qam"', '"pm-16qam"', '"pm-32qam"',
    '"pm-64qam"', '"pm-128qam"', '"pm-256qam"', '"pm-1024qam"', '"pm-16apsk"', '"pm-32apsk"',
    '"pcs-64qam-5.4"']
  option_labels: [PS-QPSK, PM-BPSK, PM-QPSK, PM-8-PSK, PM-8-QAM, PM-16-QAM, PM-32-QAM,
    PM-64-QAM, PM-128-QAM, PM-256-QAM, PM-1024-QAM, PM-16-APSK, PM-32-APSK,
    PCS-64-QAM 5.4 bits]
- id: pilots
  label: Pilots
  dtype: raw
  default: poltrack.pilots.periodic("pm-qpsk", 4096)
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: 28e9
  hide: part
- id: partial_frame
  label: First frame
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Whole, May be partial]
  hide: part
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }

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
- id: lock
  domain: message
  optional: true

asserts:
- ${ symbol_rate > 0 }
- ${ polarizations in (1, 2) }
- ${ polarizations == pilots.polarizations }
- ${ polarizations == 2 or str(format) != 'ps-qpsk' }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.pilot_tracker(
        format=${format},
        pilots=${pilots},
        symbol_rate=${symbol_rate},
        partial_frame=${partial_frame},
        polarizations=${polarizations})

# Companion shows the block's docstring below this text.
documentation: |-
  Pilots takes the id of a Pilots block, or an expression such as
  poltrack.pilots(length, positions, values) or poltrack.pilots.load("pilots.csv").

file_format: 1
