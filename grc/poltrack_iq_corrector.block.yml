id: poltrack_iq_corrector
label: Transmitter I/Q Corrector
category: '[Polarization Tracking]/Waveform'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: '"pm-16qam"'
  options: ['"ps-qpsk"', '"pm-qpsk"', '"pm-16qam"', '"pm-32qam"', '"pm-64qam"', '"pm-128qam"', '"pm-256qam"']
  option_labels: [PS-QPSK, PM-QPSK, PM-16-QAM, PM-32-QAM, PM-64-QAM, PM-128-QAM, PM-256-QAM]
- id: taps
  label: Taps
  dtype: int
  default: '9'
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

asserts:
- ${ taps % 2 == 1 and 1 <= taps <= 511 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.iq_corrector(
        format=${format},
        taps=${taps})

documentation: |-
  Corrects the transmitter's I/Q imbalance, quadrature error, skew and carrier leak. It
  goes after a tracker.

  It holds back the opening of the stream while it trains on it, and trains anew at an
  rx_time tag.

  Format: pick one, or type an array of 2D points, an M x 2 array of 4D points, or the id
  of a constellation object.

file_format: 1
