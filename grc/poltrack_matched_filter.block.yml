id: poltrack_matched_filter
label: Matched Filter and CD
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
- id: dispersion_ps_nm
  label: Dispersion (ps/nm)
  dtype: real
  default: '0'
- id: wavelength
  label: Wavelength (m)
  dtype: real
  default: 1550e-9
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
- ${ symbol_rate > 0 }
- ${ sample_rate >= (1 + rolloff) * symbol_rate }
- ${ 0.01 <= rolloff <= 1 }
- ${ 1e-7 <= wavelength <= 1e-4 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.matched_filter(
        symbol_rate=${symbol_rate},
        sample_rate=${sample_rate},
        rolloff=${rolloff},
        dispersion_ps_nm=${dispersion_ps_nm},
        wavelength=${wavelength})

# Companion shows the block's docstring as its documentation.

file_format: 1
