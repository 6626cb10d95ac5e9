id: coprime_bearing_log
label: Bearing Log
category: '[Coprime]/Sources and Sinks'
flags: [python]

parameters:
- id: path
  label: 'File (empty: print)'
  dtype: file_save
  default: ''
- id: heading
  label: Heading (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'none' if heading is not None else 'part' }
- id: valid_only
  label: Valid frames only
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: trusted_only
  label: Trusted frames only
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if trusted_only else 'part' }
- id: rotate
  label: Rotate
  dtype: string
  default: ''
  hide: ${ 'none' if rotate else 'part' }

inputs:
- id: doa
  domain: message

asserts:
- ${ not path or path.lower().endswith(('.csv', '.jsonl', '.json')) }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.bearing_log(${path}, ${heading}, ${valid_only}, ${trusted_only}, ${rotate})
  callbacks:
  - set_heading(${heading})

documentation: |-
  Writes bearings with their doubts and echoes to a file, a line at a time, or prints them as a table.

  Input doa: from DoA Estimator, a sink, Band Scanner or Tracker.

  File: ends in .csv or .jsonl. An existing log is continued, and never overwritten.
  Heading: where the angle 0 points, clockwise from north: a line's broadside, with positions increasing to the right as you look that way, or a ring's antenna 0. None if not known. It adds compass bearings, for a line both in front and behind, and can change live.
  Valid frames only: leave out frames without a bearing.
  Trusted frames only: leave out those too, and frames with a doubt.
  Rotate: day, or a size such as 10M. The log is then renamed with its time, and a new one begins.

file_format: 1
