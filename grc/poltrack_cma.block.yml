id: poltrack_cma
label: CMA/MMA Demultiplexer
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
- id: step
  label: Step
  dtype: raw
  default: None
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
- ${ step is None or 0 <= step <= 0.1 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.cma(
        format=${format},
        initial=${initial},
        agc=${agc},
        step=${step},
        reacquire=${reacquire})
  callbacks:
  - set_step(${step})

documentation: |-
  Separates the polarizations with one tap, by CMA, PS-CMA or MMA as the format calls for.
  It leaves the phases: follow it with Blind Phase Search. Lock means that X and Y are
  separated.

  Step: None gives that of arXiv:1601.05927, Table I.

  Format: pick one, or type an array of 2D points, an M x 2 array of 4D points, or the id
  of a constellation object.

  Known channel: its Jones matrix, which skips the blind start. Level control: if off, the
  input must have unit power per polarization. Reacquire: converge again when lock is
  lost.

  A change of lock gives a tag and a message, both named "lock". Outputs that are shown
  must be connected; use null sinks for those not needed.

file_format: 1
