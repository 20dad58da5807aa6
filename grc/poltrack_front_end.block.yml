id: poltrack_front_end
label: DC and I/Q Balance
category: '[Polarization Tracking]/Receiver Stages'
flags: [python]

parameters:
- id: balance_iq
  label: Balance I/Q
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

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

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.front_end(
        balance_iq=${balance_iq})

# Companion shows the block's docstring as its documentation.

file_format: 1
