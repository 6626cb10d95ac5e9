id: coprime_music_sink
label: MUSIC Sink
category: '[Coprime]/Stages'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.LinearArray.coprime(2, 3)'
- id: num_sources
  label: Sources
  dtype: int
  default: '1'
- id: sector
  label: Sector (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'part' if sector is None else 'none' }
# Never shown. An assert's text is fixed; this way the error is the library's own, with the limit.
- id: check
  label: Settings
  dtype: ${ array.check_sources(num_sources) and 'string' }
  hide: all

inputs:
- label: Z
  domain: stream
  dtype: complex
  vlen: ${ array.virtual_size ** 2 }

outputs:
- id: doa
  domain: message
  optional: true

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.music_sink(${array}, ${num_sources}, ${sector})
  callbacks:
  - set_num_sources(${num_sources})
  - set_sector(${sector})

documentation: |-
  Finds the peaks of the MUSIC spectrum.

  Input: Z.
  Output: bearings as messages.

file_format: 1
