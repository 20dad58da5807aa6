id: poltrack_stokes_tracker
label: Stokes Tracker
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
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: 28e9
- id: linewidth
  label: Linewidth (Hz)
  dtype: real
  default: '0'
  hide: all
- id: pol_linewidth
  label: Pol. linewidth (Hz)
  dtype: real
  default: 1e3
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
- id: sop_period
  label: SOP period (symbols)
  dtype: int
  default: '1'
  hide: part
- id: phase_step
  label: Phase step
  dtype: raw
  default: None
  hide: all
- id: sop_step
  label: SOP step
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
- ${ symbol_rate > 0 }
- ${ 0 <= linewidth <= symbol_rate }
- ${ 0 <= pol_linewidth <= symbol_rate }
- ${ sop_period >= 1 }
- ${ phase_step is None or 0 <= phase_step <= 0.25 }
- ${ sop_step is None or 0 <= sop_step <= 0.25 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.stokes_tracker(
        format=${format},
        symbol_rate=${symbol_rate},
        linewidth=${linewidth},
        pol_linewidth=${pol_linewidth},
        initial=${initial},
        agc=${agc},
        sop_period=${sop_period},
        phase_step=${phase_step},
        sop_step=${sop_step},
        reacquire=${reacquire})
  callbacks:
  - set_symbol_rate(${symbol_rate})
  - set_linewidth(${linewidth})
  - set_pol_linewidth(${pol_linewidth})
  - set_sop_period(${sop_period})
  - set_phase_step(${phase_step})
  - set_sop_step(${sop_step})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  Every output that is shown must be connected. Use a Null Sink for one that you do not need.

file_format: 1
