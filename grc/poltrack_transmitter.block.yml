id: poltrack_transmitter
label: Dual-Pol Transmitter
category: '[Polarization Tracking]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: '"pm-16qam"'
  options: ['"ps-qpsk"', '"pm-qpsk"', '"pm-16qam"', '"pm-32qam"', '"pm-64qam"', '"pm-128qam"', '"pm-256qam"']
  option_labels: [PS-QPSK, PM-QPSK, PM-16-QAM, PM-32-QAM, PM-64-QAM, PM-128-QAM, PM-256-QAM]
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: differential
  label: Differential coding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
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

asserts:
- ${ seed >= 0 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.transmitter(
        format=${format},
        seed=${seed},
        differential=${differential})
  callbacks:
  - set_format(${format})

documentation: |-
  Random symbols at unit power per polarization. A seed always gives the same stream.

  Format: pick one, or type an array of 2D points, an M x 2 array of 4D points, or the id
  of a constellation object. For shaped QAM type poltrack.modulation(format,
  probabilities).

  After a change of format, by parameter or message, the first symbol on X has a "format"
  tag.

file_format: 1
