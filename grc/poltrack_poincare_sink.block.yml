id: poltrack_poincare_sink
label: QT GUI Poincare Sink
category: '[Polarization Tracking]/Instrumentation'
flags: [python, need_qt_gui]

parameters:
- id: show_true
  label: True SOP input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: points
  label: Points
  dtype: int
  default: '1000'
- id: decimation
  label: Decimation
  dtype: int
  default: '2000'
- id: title
  label: Title
  dtype: string
  default: '"SOP"'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- label: tracked
  domain: stream
  dtype: complex
  vlen: 4
- label: 'true'
  domain: stream
  dtype: complex
  vlen: 4
  hide: ${ not show_true }

asserts:
- ${ points >= 1 }
- ${ decimation >= 1 }

templates:
  imports: from gnuradio import poltrack
  make: |-
    <%
        win = "self._%s_win" % id
    %>\
    poltrack.poincare_sink(
        show_true=${show_true},
        points=${points},
        decimation=${decimation},
        title=${title})
    ${win} = self.${id}.widget
    ${gui_hint() % win}

# Companion shows the block's docstring as its documentation.

file_format: 1
