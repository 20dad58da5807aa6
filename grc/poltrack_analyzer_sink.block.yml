id: poltrack_analyzer_sink
label: QT GUI Modulation Analyzer
category: '[Polarization Tracking]/Instrumentation'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: inputs
  label: Inputs
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One channel, X and Y]
  hide: part
- id: format
  label: Format
  dtype: raw
  default: None
  options: [None, '"ps-qpsk"', '"pm-bpsk"', '"pm-qpsk"', '"pm-8psk"', '"pm-8qam"', '"pm-16qam"',
    '"pm-32qam"', '"pm-64qam"', '"pm-128qam"', '"pm-256qam"', '"pm-1024qam"', '"pm-16apsk"',
    '"pm-32apsk"', '"pcs-64qam-5.4"']
  option_labels: [Estimate, PS-QPSK, BPSK, QPSK, 8-PSK, 8-QAM, 16-QAM,
    32-QAM, 64-QAM, 128-QAM, 256-QAM, 1024-QAM, 16-APSK,
    32-APSK, PCS-64-QAM 5.4 bits]
  hide: ${ 'part' if format is None else 'none' }
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimate]
  hide: ${ 'part' if symbol_rate is None else 'none' }
- id: rolloff
  label: Roll-off
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimate]
  hide: ${ 'part' if rolloff is None else 'none' }
- id: frequency_offset
  label: Channel offset (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Strongest channel]
  hide: ${ 'part' if frequency_offset is None else 'none' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: ${ 'part' if pilots is None else 'none' }
- id: title
  label: Title
  dtype: string
  default: '""'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
- id: polarizations
  label: Polarizations
  category: Optical
  dtype: raw
  default: None
  options: ['1', '2', None]
  option_labels: ['1', '2', Estimate]
  hide: ${ 'all' if inputs == 1 else 'part' }
- id: dispersion_ps_nm
  label: Dispersion (ps/nm)
  category: Optical
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimate]
  hide: ${ 'none' if dispersion_ps_nm else 'part' }
- id: wavelength
  label: Wavelength (m)
  category: Optical
  dtype: real
  default: 1550e-9
  hide: part
- id: skews
  label: Skews (s)
  category: Optical
  dtype: real_vector
  default: '[0, 0, 0, 0]'
  hide: part
- id: taps
  label: Taps
  category: Equalizer
  dtype: int
  default: '41'
  hide: part
- id: correct_iq
  label: Correct TX I/Q
  category: Equalizer
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: x
  domain: stream
  dtype: complex
- label: y
  domain: stream
  dtype: complex
  hide: ${ inputs == 1 }

asserts:
- ${ sample_rate > 0 }
- ${ inputs in (1, 2) and polarizations in (1, 2, None) }
- ${ symbol_rate is None or symbol_rate > 0 }
- ${ symbol_rate in (None, sample_rate) or sample_rate >= (1 + (rolloff or 0.01)) * symbol_rate }
- ${ symbol_rate is None or sample_rate <= 256 * symbol_rate }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ frequency_offset is None or abs(frequency_offset) <= sample_rate / 2 }
- ${ 1e-7 <= wavelength <= 1e-4 }
- ${ len(skews) == 4 }
- ${ taps % 2 == 1 and 1 <= taps <= 511 }
- ${ symbol_rate != sample_rate or not (dispersion_ps_nm or any(skews)) }
# The receiver itself judges the rest, where Companion can import it.
- ${ "poltrack" not in globals() or format is None or poltrack.modulation(format) }
- ${ "poltrack" not in globals() or poltrack.receiver(format, symbol_rate, sample_rate, rolloff,
  dispersion_ps_nm, wavelength, skews, taps, None, correct_iq, frequency_offset,
  polarizations if inputs == 2 else 1, inputs, pilots) }

templates:
  imports: from gnuradio import poltrack
  make: |-
    <%
        win = "self._%s_win" % id
    %>\
    poltrack.analyzer_sink(
        sample_rate=${sample_rate},
        inputs=${inputs},
        title=${title},
        format=${format},
        symbol_rate=${symbol_rate},
        rolloff=${rolloff},
        dispersion_ps_nm=${dispersion_ps_nm},
        wavelength=${wavelength},
        skews=${skews},
        taps=${taps},
        correct_iq=${correct_iq},
        frequency_offset=${frequency_offset},
        polarizations=${polarizations if inputs() == 2 else 1},
        pilots=${pilots})
    ${win} = self.${id}.widget
    ${gui_hint() % win}
  callbacks:
  - set_format(${format})
  - set_symbol_rate(${symbol_rate})
  - set_sample_rate(${sample_rate})
  - set_rolloff(${rolloff})
  - set_dispersion_ps_nm(${dispersion_ps_nm})
  - set_frequency_offset(${frequency_offset})

# Companion shows the block's docstring below this text.
documentation: |-
  Only the sample rate is needed. The other settings are those of the Coherent Receiver.

file_format: 1
