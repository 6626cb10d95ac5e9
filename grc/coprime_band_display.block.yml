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

asserts:
- ${ persistence > 0 }

templates:
  imports: from gnuradio import coprime
  make: |-
    <% widget = f'self.{id}.widget' %>\
    coprime.band_display(${title}, ${persistence})
    ${gui_hint() % widget}

documentation: |-
  Shows the band's spectrum and noise floor, and below them each emission's bearing at its frequency: a cross as wide as the signal and as high as two standard deviations either way. Doubted bearings are grey and hollow. A track is a numbered ring.

  Input doa: from Band Scanner, and from a Tracker too.
  Input band: from Band Scanner.

  Persistence: how long a bearing stays, faintly, so that bursts show.

file_format: 1
