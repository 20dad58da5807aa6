id: poltrack_receiver
label: Coherent Receiver
category: '[Polarization Tracking]/Receiver'
flags: [python]

# A stored flowgraph may lack the inputs and the polarizations, so their defaults must stay.
parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: inputs
  label: Inputs
  dtype: int
  default: '2'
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
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimate]
- id: rolloff
  label: Roll-off
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimate]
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
- id: max_latency
  label: Max. latency (symbols)
  dtype: raw
  default: None
  options: [None, '256']
  option_labels: [No bound, '256']
  hide: ${ 'part' if max_latency is None else 'none' }
- id: snr_port
  label: SNR output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: polarizations
  label: Polarizations
  category: Optical
  dtype: raw
  default: '2'
  options: ['1', '2', None]
  option_labels: ['1', '2', Estimate]
  hide: ${ 'all' if inputs == 1 else 'part' }
- id: dispersion_ps_nm
  label: Dispersion (ps/nm)
  category: Optical
  dtype: raw
  default: '0'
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
- id: tracker
  label: Tracker
  category: Equalizer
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

# A hidden port would keep its number, and that of the SNR must follow the last in use.
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if 1 in (inputs, polarizations) else 2 }
- label: snr
  domain: stream
  dtype: float
  hide: ${ not snr_port }
- id: lock
  domain: message
  optional: true
- id: report
  domain: message
  optional: true
- id: snr_db
  domain: message
  optional: true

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
- ${ tracker is None or pilots is None }
- ${ tracker is None or (inputs == 2 and polarizations != 1) }
# The receiver itself judges the rest, where Companion can import it.
- ${ "poltrack" not in globals() or format is None or poltrack.modulation(format) }
- ${ "poltrack" not in globals() or poltrack.receiver(format, symbol_rate, sample_rate, rolloff,
  dispersion_ps_nm, wavelength, skews, taps, tracker, correct_iq, frequency_offset,
  polarizations if inputs == 2 else 1, inputs, pilots, False, max_latency) }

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
        polarizations=${polarizations if inputs() == 2 else 1},
        inputs=${inputs},
        pilots=${pilots},
        snr_port=${snr_port},
        max_latency=${max_latency})
  callbacks:
  - set_format(${format})
  - set_symbol_rate(${symbol_rate})
  - set_sample_rate(${sample_rate})
  - set_rolloff(${rolloff})
  - set_dispersion_ps_nm(${dispersion_ps_nm})
  - set_frequency_offset(${frequency_offset})

# Companion shows the block's docstring below this text.
documentation: |-
  Only the sample rate is needed. Set Inputs to "One channel" for an SDR.

  Pick a format from the list, or type any other: a shaped one such as "pcs-256qam-7" with
  its quotes, an array of points, or the id of a constellation object.

  The format, the rates, the roll-off, the dispersion and the channel offset can change while
  the flowgraph runs.

  The SNR output suits a QT GUI Number Sink, the message "snr_db" a gauge, and "lock" an LED.

  Tracker takes None, or an expression such as poltrack.kabsch("pm-16qam").
  Pilots takes None, or the id of a Pilots block.

file_format: 1
