id: poltrack_kabsch
label: Kabsch Tracker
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
- id: block_size
  label: Block size (symbols)
  dtype: raw
  default: None
  hide: part
- id: redecide
  label: Redecide
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
- label: dec x
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' }
- label: dec y
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' }
- label: jones
  domain: stream
  dtype: complex
  vlen: 4
  hide: ${ ports != 'jones' }
- id: lock
  domain: message
  optional: true

asserts:
- ${ block_size is None or 4 <= block_size <= 65536 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.kabsch(
        format=${format},
        initial=${initial},
        agc=${agc},
        block_size=${block_size},
        redecide=${redecide},
        reacquire=${reacquire})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  Every output that is shown must be connected. Use a Null Sink for one that you do not need.

file_format: 1
