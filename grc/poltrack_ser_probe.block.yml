id: poltrack_ser_probe
label: SER Probe
category: '[Polarization Tracking]/Instrumentation'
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
- id: differential
  label: Differential coding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: skip
  label: Skip (symbols)
  dtype: int
  default: '2500'
  hide: part
- id: window
  label: Window (symbols)
  dtype: int
  default: '100000'
- id: max_delay
  label: Max. delay (symbols)
  dtype: int
  default: '4096'
  hide: part
- id: unlocked_rate
  label: Rate without lock
  dtype: raw
  default: '1.0'
  hide: part
- id: ports
  label: Outputs
  dtype: enum
  default: ser
  options: [none, ser, all]
  option_labels: [None, SER, 'SER, BER, SNR']
  hide: part
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ polarizations }
- label: sent
  domain: stream
  dtype: complex
  multiplicity: ${ polarizations }

outputs:
- label: ser
  domain: stream
  dtype: float
  hide: ${ ports == 'none' }
- label: ber
  domain: stream
  dtype: float
  hide: ${ ports != 'all' }
- label: snr
  domain: stream
  dtype: float
  hide: ${ ports != 'all' }
- id: report
  domain: message
  optional: true

asserts:
- ${ skip >= 0 }
- ${ window >= 256 }
- ${ 0 <= max_delay <= 1000000 }
- ${ polarizations in (1, 2) }
- ${ polarizations == 2 or str(format) != 'ps-qpsk' }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.ser_probe(
        format=${format},
        differential=${differential},
        skip=${skip},
        window=${window},
        max_delay=${max_delay},
        unlocked_rate=${unlocked_rate},
        polarizations=${polarizations})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  With two polarizations, the inputs in0 and sent0 are X, and in1 and sent1 are Y.

  Every output that is shown must be connected. Use a Null Sink for one that you do not need.

file_format: 1
