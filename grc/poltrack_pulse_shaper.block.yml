id: poltrack_pulse_shaper
label: Coherent Pulse Shaper
category: '[Polarization Tracking]/Emulator'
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
- id: frequency_offset
  label: Subcarrier offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency_offset else 'part' }
- id: clock_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0'
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }
- id: jitter
  label: Jitter peak (s)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if jitter else 'part' }
- id: jitter_frequency
  label: Jitter frequency (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if jitter else 'part' }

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
- ${ symbol_rate > 0 }
- ${ sample_rate >= (1 + rolloff) * symbol_rate + 2 * abs(frequency_offset) }
- ${ 0.01 <= rolloff <= 1 }
- ${ abs(clock_ppm) <= 5000 }
- ${ 0 <= jitter * symbol_rate <= 1000 }
- ${ not jitter or 0 < jitter_frequency <= sample_rate / 2 }
- ${ polarizations in (1, 2) }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.pulse_shaper(
        symbol_rate=${symbol_rate},
        sample_rate=${sample_rate},
        rolloff=${rolloff},
        clock_ppm=${clock_ppm},
        jitter=${jitter},
        jitter_frequency=${jitter_frequency},
        polarizations=${polarizations},
        frequency_offset=${frequency_offset})

# Companion shows the block's docstring as its documentation.

file_format: 1
