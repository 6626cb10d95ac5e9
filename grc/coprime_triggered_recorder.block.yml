id: coprime_triggered_recorder
label: Triggered Recorder
category: '[Coprime]/Sources and Sinks'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.flowgraph_array(vars())'
- id: folder
  label: Folder
  dtype: string
  default: 'coprime-recordings'
- id: margin
  label: Margin (s)
  dtype: real
  default: '0.5'
- id: limit
  label: Disk limit
  dtype: string
  default: '1G'
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: datatype
  label: Sample type
  dtype: enum
  default: 'cf32_le'
  options: ['cf32_le', 'ci16_le', 'ci8', 'cu8']
  option_labels: ['Complex float 32', 'Complex int 16', 'Complex int 8', 'Complex unsigned 8']
  hide: part
- id: heading
  label: Heading (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'none' if heading is not None else 'part' }

inputs:
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }
- id: trigger
  domain: message

outputs:
- id: status
  domain: message
  optional: true

asserts:
- ${ 0 <= margin <= 10 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.triggered_recorder(
        ${array},
        ${folder},
        ${margin},
        ${limit},
        ${sample_rate} or None,
        '${datatype}',
        ${heading},
    )

documentation: |-
  Records all channels while something is on the air, as a SigMF recording for each time.

  Inputs: one stream for each antenna, the same that Band Scanner gets.
  Input trigger: Band Scanner's doa records the whole band round each emission. Band Display's record starts and stops a recording of one signal's band.
  Output status: a line of text for each file, for Band Display.

  Folder: it is made with the first file. Files are named by their time and frequency, and none is overwritten.
  Margin: the seconds that are kept before and after.
  Disk limit: of all the recordings in the folder, such as 500M. Then it records no more, and deletes nothing.
  Sample rate: it holds over the rx_rate tag; 0 follows that tag.
  Sample type: of recordings of the whole band. The integer types span -1 to 1.
  Heading: where the angle 0 points, clockwise from north. None if not known.

file_format: 1
