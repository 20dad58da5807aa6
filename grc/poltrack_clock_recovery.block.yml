id: poltrack_clock_recovery
label: Dual-Pol Clock Recovery
category: '[Polarization Tracking]/Receiver Stages'
flags: [python]

parameters:
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: 28e9
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 56e9
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.1'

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

asserts:
- ${ symbol_rate > 0 }
- ${ sample_rate >= (1 + rolloff) * symbol_rate }
- ${ 0.01 <= rolloff <= 1 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.clock_recovery(
        symbol_rate=${symbol_rate},
        sample_rate=${sample_rate},
        rolloff=${rolloff})

# Companion shows the block's docstring as its documentation.

file_format: 1
