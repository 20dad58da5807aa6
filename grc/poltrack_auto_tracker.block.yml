id: poltrack_auto_tracker
label: Auto Tracker
category: '[Polarization Tracking]/Trackers'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: '"pm-16qam"'
  options: ['"ps-qpsk"', '"pm-qpsk"', '"pm-16qam"', '"pm-32qam"', '"pm-64qam"', '"pm-128qam"', '"pm-256qam"']
  option_labels: [PS-QPSK, PM-QPSK, PM-16-QAM, PM-32-QAM, PM-64-QAM, PM-128-QAM, PM-256-QAM]
- id: initial
  label: Known channel (2 x 2)
  dtype: raw
  default: None
  hide: part
- id: agc
  label: Level control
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

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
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
- id: report
  domain: message
  optional: true

asserts:
- ${ symbol_rate > 0 }
- ${ 0 <= delay <= 65536 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.auto_tracker(
        format=${format},
        initial=${initial},
        agc=${agc},
        symbol_rate=${symbol_rate},
        delay=${delay},
        reacquire=${reacquire})
  callbacks:
  - set_format(${format})
  - set_symbol_rate(${symbol_rate})

documentation: |-
  The tracker to pick by default: polarization, phase, frequency offset and polarization-
  dependent loss, with nothing to tune. One sample a symbol. X and Y may come out swapped,
  and each turned by quarter turns.

  Symbol rate: only sets the units of the report message, which has the SNR, both
  linewidths, frequency offset, SOP speed and loss. Delay: of the output; half of it or
  more is look-ahead.

  Format: pick one, or type an array of 2D points, an M x 2 array of 4D points, or the id
  of a constellation object.

  Known channel: its Jones matrix, which skips the blind start. Level control: if off, the
  input must have unit power per polarization. Reacquire: converge again when lock is
  lost.

  A change of lock gives a tag and a message, both named "lock". Outputs that are shown
  must be connected; use null sinks for those not needed.

  A "format" tag or message changes the format and keeps the channel estimate.

file_format: 1
