id: poltrack_receiver
label: Coherent Receiver
category: '[Polarization Tracking]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: '"pm-16qam"'
  options: ['"ps-qpsk"', '"pm-bpsk"', '"pm-qpsk"', '"pm-8psk"', '"pm-8qam"', '"pm-16qam"', '"pm-32qam"',
    '"pm-64qam"', '"pm-128qam"', '"pm-256qam"', '"pm-1024qam"', '"pm-16apsk"', '"pm-32apsk"',
    '"pcs-64qam-5.4"', None]
  option_labels: [PS-QPSK, PM-BPSK, PM-QPSK, PM-8-PSK, PM-8-QAM, PM-16-QAM, PM-32-QAM,
    PM-64-QAM, PM-128-QAM, PM-256-QAM, PM-1024-QAM, PM-16-APSK, PM-32-APSK,
    PCS-64-QAM 5.4 bits, Estimate]
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: raw
  default: 28e9
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 56e9
- id: rolloff
  label: Roll-off
  dtype: raw
  default: '0.1'
- id: dispersion_ps_nm
  label: Dispersion (ps/nm)
  dtype: raw
  default: '0'
- id: wavelength
  label: Wavelength (m)
  dtype: real
  default: 1550e-9
  hide: part
- id: skews
  label: Skews (s)
  dtype: real_vector
  default: '[0, 0, 0, 0]'
  hide: part
- id: taps
  label: Taps
  dtype: int
  default: '41'
  hide: part
- id: tracker
  label: Tracker
  dtype: raw
  default: None
  hide: part
- id: correct_iq
  label: Correct TX I/Q
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: frequency_offset
  label: Channel offset (Hz)
  dtype: raw
  default: None
  hide: part
- id: polarizations
  label: Polarizations
  dtype: raw
  default: '2'
  options: ['1', '2', None]
  option_labels: ['1', '2', Estimate]
  hide: part
- id: inputs
  label: Inputs
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: part
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: part

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ inputs == 1 }

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ (polarizations or inputs) == 1 }
- id: lock
  domain: message
  optional: true
- id: report
  domain: message
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ symbol_rate is None or symbol_rate > 0 }
- ${ symbol_rate in (None, sample_rate) or sample_rate >= (1 + (rolloff or 0.01)) * symbol_rate }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ 1e-7 <= wavelength <= 1e-4 }
- ${ len(skews) == 4 }
- ${ 1 <= (polarizations or inputs) <= inputs <= 2 }
- ${ taps % 2 == 1 and 1 <= taps <= 511 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.receiver(
        format=${format},
        symbol_rate=${symbol_rate},
        sample_rate=${sample_rate},
        rolloff=${rolloff},
        dispersion_ps_nm=${dispersion_ps_nm},
        wavelength=${wavelength},
        skews=${skews},
        taps=${taps},
        tracker=${tracker},
        correct_iq=${correct_iq},
        frequency_offset=${frequency_offset},
        polarizations=${polarizations},
        inputs=${inputs},
        pilots=${pilots})
  callbacks:
  - set_format(${format})
  - set_symbol_rate(${symbol_rate})
  - set_sample_rate(${sample_rate})
  - set_rolloff(${rolloff})
  - set_dispersion_ps_nm(${dispersion_ps_nm})
  - set_frequency_offset(${frequency_offset})

# Companion shows the block's docstring below this text.
documentation: |-
  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  The format, the symbol rate, the roll-off and the dispersion are estimated where you give None.
  They, the sample rate and the channel offset can change while the flowgraph runs.

  Tracker takes None, or an expression such as poltrack.kabsch("pm-16qam").
  Pilots takes None, or the id of a Pilots block.

file_format: 1
