id: coprime_measured_array
label: Measured Array
category: '[Coprime]/Settings'
flags: [show_id, python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''

value: ${ coprime.load_measured_array(path) }

templates:
  imports: from gnuradio import coprime
  var_make: self.${id} = ${id} = coprime.load_measured_array(${path})

documentation: |-
  An array that is known by its response to a transmitter at many angles, which takes in coupling, the antennas' patterns and the vehicle. Put this block's ID in the Array field of the others.

  File: from gr_coprime calibrate --pilot-angles. It holds at one frequency: over 1% away, results carry the doubt calibration_stale.

file_format: 1
