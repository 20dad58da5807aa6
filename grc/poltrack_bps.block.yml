id: poltrack_bps
label: Blind Phase Search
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
- id: window
  label: Window (symbols)
  dtype: raw
  default: None
  hide: part
- id: test_phases
  label: Test phases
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
- id: polarizations
  label: Polarizations
  dtype: enum
  default: both
  options: [both, one]
  option_labels: [X and Y, One]
  option_attributes:
    number: ['2', '1']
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
  hide: ${ polarizations == 'one' }

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 'one' }
- label: dec x
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' or polarizations == 'one' }
- label: dec y
  domain: stream
  dtype: complex
  hide: ${ ports == 'samples' or polarizations == 'one' }
- label: jones
  domain: stream
  dtype: complex
  vlen: 4
  hide: ${ ports != 'jones' or polarizations == 'one' }
- id: lock
  domain: message
  optional: true

asserts:
- ${ window is None or 1 <= window <= 4096 }
- ${ test_phases is None or 4 <= test_phases <= 1024 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.bps(
        format=${format},
        window=${window},
        test_phases=${test_phases},
        agc=${agc},
        polarizations=${polarizations.number})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  Every output that is shown must be connected. Use a Null Sink for one that you do not need.

  Polarizations chooses between two streams and a single one.

file_format: 1
