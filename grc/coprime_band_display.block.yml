id: coprime_band_display
label: QT GUI Band Display
category: '[Coprime]'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'none' if title else 'part' }
- id: persistence
  label: Persistence (s)
  dtype: real
  default: '3'
  hide: part
- id: heading
  label: Heading (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'none' if heading is not None else 'part' }
- id: gain_db
  label: First gain (dB)
  dtype: real
  default: '30'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- id: doa
  domain: message
  optional: true
- id: band
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

outputs:
- id: command
  domain: message
  optional: true
- id: record
  domain: message
  optional: true

asserts:
- ${ persistence > 0 }

templates:
  imports: from gnuradio import coprime
  make: |-
    <% widget = f'self.{id}.widget' %>\
    coprime.band_display(${title}, ${persistence}, heading=${heading}, gain_db=${gain_db})
    ${gui_hint() % widget}
  callbacks:
  - set_heading(${heading})

documentation: |-
  Shows the band's spectrum and waterfall, and below them each emission's bearing at its frequency: a cross as wide as the signal and as high as two standard deviations either way. Doubted bearings are grey and hollow. A track is a numbered ring. A click on a signal follows it on the compass rose, with its level.

  Input doa: from Band Scanner's doa and events, and from a Tracker or a DoA Estimator too.
  Input band: from Band Scanner.
  Input status: from Triggered Recorder.
  Output command: to the command port of KrakenSDR Source or USRP Source. The window then has the frequency and the gain.
  Output record: to Triggered Recorder. The window then has a button that records the followed signal.

  Persistence: how long a bearing stays, faintly, so that bursts show.
  Heading: where the angle 0 points, clockwise from north, for compass bearings. None takes it from the results.
  First gain: what the gain control shows at the start.

file_format: 1
