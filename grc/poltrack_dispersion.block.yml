id: poltrack_dispersion
label: Fibre Dispersion
category: '[Polarization Tracking]/Waveform'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 56e9
- id: dispersion_ps_nm
  label: Dispersion (ps/nm)
  dtype: real
  default: '0'
- id: dgd
  label: DGD (s)
  dtype: real
  default: '0'
- id: dgd_angle
  label: DGD axis (rad)
  dtype: real
  default: '0.7854'
  hide: part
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
- ${ sample_rate > 0 }
- ${ dgd >= 0 }
- ${ 1e-7 <= wavelength <= 1e-4 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.dispersion(
        sample_rate=${sample_rate},
        dispersion_ps_nm=${dispersion_ps_nm},
        dgd=${dgd},
        dgd_angle=${dgd_angle},
        wavelength=${wavelength})

# Companion shows the block's docstring as its documentation.

file_format: 1
