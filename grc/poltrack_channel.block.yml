id: poltrack_channel
label: Polarization Channel
category: '[Polarization Tracking]/Emulator'
flags: [python]

parameters:
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: 28e9
- id: linewidth
  label: Linewidth (Hz)
  dtype: real
  default: 100e3
- id: pol_linewidth
  label: Pol. linewidth (Hz)
  dtype: real
  default: 1e3
- id: esn0_db
  label: Es/N0 (dB)
  dtype: real
  default: '22'
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: random_start
  label: Random start
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: frequency_offset
  label: Frequency offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency_offset else 'part' }
- id: sop_rate
  label: SOP rotation (rad/s)
  dtype: real
  default: '0'
  hide: ${ 'none' if sop_rate else 'part' }
- id: pdl_db
  label: PDL (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if pdl_db else 'part' }
- id: jones_port
  label: Jones output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }
- id: fade_db
  label: Fade depth (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if fade_db else 'part' }
- id: fade_frequency
  label: Fade frequency (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if fade_db else 'part' }
- id: agc_step_db
  label: AGC step (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if agc_step_db else 'part' }
- id: agc_interval
  label: AGC interval (s)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if agc_step_db else 'part' }
- id: frequency_ramp
  label: Frequency ramp (Hz/s)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if frequency_ramp else 'part' }
- id: xy_frequency_offset
  label: X/Y carrier offset (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if xy_frequency_offset else 'part' }
- id: phase_tone
  label: Phase tone (rad)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_tone else 'part' }
- id: phase_tone_frequency
  label: Phase tone frequency (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_tone else 'part' }
- id: dither
  label: Dither amplitude
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if dither else 'part' }
- id: dither_frequency
  label: Dither frequency (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if dither else 'part' }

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
- label: jones
  domain: stream
  dtype: complex
  vlen: 4
  hide: ${ not jones_port or polarizations == 1 }

asserts:
- ${ symbol_rate > 0 }
- ${ 0 <= linewidth <= symbol_rate }
- ${ 0 <= pol_linewidth <= symbol_rate }
- ${ esn0_db >= -100 }
- ${ seed >= 0 }
- ${ abs(frequency_offset) <= symbol_rate / 2 }
- ${ abs(sop_rate) <= 3.14 * symbol_rate }
- ${ 0 <= pdl_db <= 60 }
- ${ 0 <= fade_db <= 60 }
- ${ not fade_db or 0 < fade_frequency <= symbol_rate / 2 }
- ${ abs(agc_step_db) <= 60 }
- ${ not agc_step_db or agc_interval >= 1 / symbol_rate }
- ${ abs(frequency_ramp) <= 1e-3 * symbol_rate * symbol_rate }
- ${ abs(xy_frequency_offset) <= symbol_rate / 2 }
- ${ 0 <= phase_tone <= 1000 }
- ${ not phase_tone or 0 < phase_tone_frequency <= symbol_rate / 2 }
- ${ 0 <= dither <= 10 }
- ${ not dither or 0 < dither_frequency <= symbol_rate / 2 }
- ${ polarizations in (1, 2) }
- ${ polarizations == 2 or pol_linewidth == 0 }
- ${ polarizations == 2 or sop_rate == 0 }
- ${ polarizations == 2 or pdl_db == 0 }
- ${ polarizations == 2 or xy_frequency_offset == 0 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    poltrack.channel(
        symbol_rate=${symbol_rate},
        linewidth=${linewidth},
        pol_linewidth=${pol_linewidth},
        esn0_db=${esn0_db},
        seed=${seed},
        random_start=${random_start},
        frequency_offset=${frequency_offset},
        sop_rate=${sop_rate},
        pdl_db=${pdl_db},
        fade_db=${fade_db},
        fade_frequency=${fade_frequency},
        agc_step_db=${agc_step_db},
        agc_interval=${agc_interval},
        frequency_ramp=${frequency_ramp},
        xy_frequency_offset=${xy_frequency_offset},
        phase_tone=${phase_tone},
        phase_tone_frequency=${phase_tone_frequency},
        dither=${dither},
        dither_frequency=${dither_frequency},
        polarizations=${polarizations})
  callbacks:
  - set_symbol_rate(${symbol_rate})
  - set_linewidth(${linewidth})
  - set_pol_linewidth(${pol_linewidth})
  - set_esn0_db(${esn0_db})
  - set_frequency_offset(${frequency_offset})
  - set_sop_rate(${sop_rate})
  - set_pdl_db(${pdl_db})

# Companion shows the block's docstring below this text.
documentation: |-
  Every output that is shown must be connected. Use a Null Sink for one that you do not need.
  The values in the tab Faults are read once, when the flowgraph starts.

file_format: 1
