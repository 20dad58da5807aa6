id: poltrack_front_end
label: DC and I/Q Balance
category: '[Polarization Tracking]/Waveform'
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

documentation: |-
  Removes DC and the receiver's I/Q imbalance, blindly. Turn the balance off for a signal
  that is not circular, as BPSK without an offset.

  It holds back the opening of the stream while it trains on it, and trains anew at an
  rx_time tag.

file_format: 1
