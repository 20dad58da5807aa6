id: poltrack_deskew
label: Deskew
category: '[Polarization Tracking]/Receiver Stages'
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
- ${ sample_rate > 0 }
- ${ len(skews) == 4 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.deskew(
        sample_rate=${sample_rate},
        skews=${skews})

# Companion shows the block's docstring as its documentation.

file_format: 1
