id: poltrack_pilots
label: Pilots
category: '[Polarization Tracking]/Pilots'
flags: [show_id, python]

parameters:
- id: source
  label: Kind
  dtype: enum
  default: periodic
  options: [periodic, table, file, standard]
  option_labels: [Preamble and periodic, Positions and values, From a file, A standard's]
- id: standard
  label: Standard
  dtype: string
  default: 400zr
  options: [400zr, 800zr]
  option_labels: [400ZR, 800ZR]
  hide: ${ 'none' if source == 'standard' else 'all' }
- id: format
  label: Pilot format
  dtype: raw
  default: '"pm-qpsk"'
  options: ['"ps-qpsk"', '"pm-bpsk"', '"pm-qpsk"', '"pm-8psk"', '"pm-8qam"', '"pm-16qam"', '"pm-32qam"',
    '"pm-64qam"', '"pm-128qam"', '"pm-256qam"', '"pm-1024qam"', '"pm-16apsk"', '"pm-32apsk"',
    '"pcs-64qam-5.4"']
  option_labels: [PS-QPSK, PM-BPSK, PM-QPSK, PM-8-PSK, PM-8-QAM, PM-16-QAM, PM-32-QAM,
    PM-64-QAM, PM-128-QAM, PM-256-QAM, PM-1024-QAM, PM-16-APSK, PM-32-APSK,
    PCS-64-QAM 5.4 bits]
  hide: ${ 'none' if source == 'periodic' else 'all' }
- id: frame_length
  label: Frame length
  dtype: int
  default: '4096'
  hide: ${ 'all' if source in ('file', 'standard') else 'none' }
- id: preamble
  label: Preamble
  dtype: int
  default: '256'
  hide: ${ 'none' if source == 'periodic' else 'all' }
- id: spacing
  label: Spacing
  dtype: int
  default: '32'
  hide: ${ 'none' if source == 'periodic' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'part' if source == 'periodic' else 'all' }
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'all' if source != 'periodic' else 'part' if polarizations == 2 else 'none' }
- id: positions
  label: Positions
  dtype: raw
  default: range(0, 4096, 32)
  hide: ${ 'none' if source == 'table' else 'all' }
- id: values
  label: Values (2 x N or 1 x N)
  dtype: raw
  default: poltrack.transmitter("pm-qpsk").generate(128)
  hide: ${ 'none' if source == 'table' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }

value: >-
  ${ poltrack.pilots.periodic(format, frame_length, preamble, spacing, seed, polarizations)
  if source == 'periodic' else poltrack.pilots(frame_length, positions, values) if source == 'table'
  else poltrack.pilots.standard(standard) if source == 'standard' else poltrack.pilots.load(path) }

templates:
  imports: from gnuradio import poltrack
  var_make: |-
    % if source == 'periodic':
    self.${id} = ${id} = poltrack.pilots.periodic(${format}, ${frame_length}, ${preamble}, ${spacing}, ${seed}, ${polarizations})
    % elif source == 'table':
    self.${id} = ${id} = poltrack.pilots(${frame_length}, ${positions}, ${values})
    % elif source == 'standard':
    self.${id} = ${id} = poltrack.pilots.standard(${standard})
    % else:
    self.${id} = ${id} = poltrack.pilots.load(${path})
    % endif

documentation: |-
  A frame that repeats without end: its length, and the known symbols (pilots) in it. Give
  this block's id to a Pilot Inserter, a Pilot Tracker or a Coherent Receiver.

  The usual kind has a preamble at the start of the frame, and then one pilot in every so
  many symbols. Otherwise, positions count from 0, and the values have X in row 0 and Y in
  row 1, on the payload's scale. A single row is for one polarization. A file is one that
  poltrack.pilots.save() could write.

  A standard's frame is one sub-frame of 400ZR or 800ZR, for a payload of PM-16-QAM. Its tables
  come from open implementations, and were checked against neither the standards' texts nor
  a real module.

file_format: 1
