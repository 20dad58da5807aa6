id: poltrack_pilot_inserter
label: Pilot Inserter
category: '[Polarization Tracking]/Pilots'
flags: [python]

parameters:
- id: pilots
  label: Pilots
  dtype: raw
  default: poltrack.pilots.periodic("pm-qpsk", 4096)
- id: polarizations
  label: Polarizations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'part' if polarizations == 2 else 'none' }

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
- ${ polarizations in (1, 2) }
- ${ polarizations == pilots.polarizations }

templates:
  imports: from gnuradio import poltrack
  make: poltrack.pilot_inserter(pilots=${pilots}, polarizations=${polarizations})

# Companion shows the block's docstring below this text.
documentation: |-
  Pilots takes the id of a Pilots block, or an expression such as
  poltrack.pilots(length, positions, values) or poltrack.pilots.load("pilots.csv").

file_format: 1
