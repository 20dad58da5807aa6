id: poltrack_dispersion
label: Fibre Dispersion
category: '[Polarization Tracking]/Emulator'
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
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }
- id: passband
  label: Passband (Hz)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'none' if passband else 'part' }
- id: passband_order
  label: Passband order
  category: Faults
  dtype: real
  default: '4'
  hide: ${ 'none' if passband else 'part' }
- id: passband_offset
  label: Passband offset (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if passband_offset else 'part' }

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 1 }

outputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ polarizations == 1 }

asserts:
- ${ sample_rate > 0 }
- ${ dgd >= 0 }
- ${ 1e-7 <= wavelength <= 1e-4 }
- ${ passband is None or passband >= sample_rate / 500 }
- ${ 1 <= passband_order <= 20 }
- ${ abs(passband_offset) <= sample_rate / 2 }
- ${ polarizations in (1, 2) }
- ${ polarizations == 2 or dgd == 0 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.dispersion(
        sample_rate=${sample_rate},
        dispersion_ps_nm=${dispersion_ps_nm},
        dgd=${dgd},
        dgd_angle=${dgd_angle},
        wavelength=${wavelength},
        passband=${passband},
        passband_order=${passband_order},
        passband_offset=${passband_offset},
        polarizations=${polarizations})

# Companion shows the block's docstring as its documentation.

file_format: 1
