id: poltrack_auto_tracker
label: Auto Tracker
category: '[Polarization Tracking]/Trackers'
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
- id: initial
  label: Initial Jones matrix
  dtype: raw
  default: None
  hide: part
- id: agc
  label: AGC
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: 28e9
- id: delay
  label: Delay (symbols)
  dtype: int
  default: '512'
  hide: part
- id: reacquire
  label: Reacquire
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: ports
  label: Outputs
  dtype: enum
  default: samples
  options: [samples, decisions, jones]
  option_labels: [Samples, 'Samples, decisions', 'Samples, decisions, Jones']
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
- id: format
  domain: message
  optional: true

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 1 }
- label: dec x
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' or polarizations == 1 }
- label: dec y
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' or polarizations == 1 }
- label: jones
  domain: stream
  dtype: complex
  vlen: 4
  hide: ${ ports != 'jones' or polarizations == 1 }
- id: lock
  domain: message
  optional: true
- id: report
  domain: message
  optional: true

asserts:
- ${ symbol_rate > 0 }
- ${ 0 <= delay <= 65536 }
- ${ polarizations in (1, 2) }
- ${ polarizations == 2 or str(format) != 'ps-qpsk' }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.auto_tracker(
        format=${format},
        initial=${initial},
        agc=${agc},
        symbol_rate=${symbol_rate},
        delay=${delay},
        reacquire=${reacquire},
        polarizations=${polarizations})
  callbacks:
  - set_format(${format})
  - set_symbol_rate(${symbol_rate})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  Every output that is shown must be connected. Use a Null Sink for one that you do not need.

file_format: 1
