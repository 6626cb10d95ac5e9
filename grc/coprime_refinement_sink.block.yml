id: coprime_refinement_sink
label: Refinement Sink
category: '[Coprime]/Stages'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.LinearArray.coprime(2, 3)'
- id: snapshots
  label: Snapshots
  dtype: int
  default: '1024'
- id: num_sources
  label: 'Sources (None: count)'
  dtype: raw
  default: 'None'
- id: sector
  label: Sector (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'part' if sector is None else 'none' }
- id: method
  label: Method
  dtype: enum
  default: 'music'
  options: ['music', 'root-music']
  option_labels: ['MUSIC', 'Root-MUSIC']
  hide: part
# Never shown. An assert's text is fixed; this way the error is the library's own, with the limit.
- id: check
  label: Settings
  dtype: ${ array.check_sources(1 if num_sources is None else num_sources) and 'string' }
  hide: all

inputs:
- label: R
  domain: stream
  dtype: complex
  vlen: ${ array.channels ** 2 }
- label: Z
  domain: stream
  dtype: complex
  vlen: ${ array.virtual_size ** 2 }

outputs:
- id: doa
  domain: message
  optional: true

asserts:
- ${ snapshots >= 1 }
- ${ sector is None or -90 <= sector[0] < sector[1] <= 90 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.refinement_sink(
        ${array},
        ${snapshots},
        ${num_sources},
        ${sector},
        method='${method}',
    )
  callbacks:
  - set_array(${array})
  - set_snapshots(${snapshots})
  - set_num_sources(${num_sources})
  - set_sector(${sector})

documentation: |-
  Starts from MUSIC and finds the directions of greatest likelihood, which reach the Cramer-Rao bound. It allows for an imperfect array.

  Inputs: the covariance R, and the Z that was made of it.
  Output doa: a dictionary for each frame, with angles_deg, stds_deg, powers, noise_power, fit and valid.

  Array: the ID of a Linear Array block, or any coprime.LinearArray.
  Snapshots: that of the Covariance Estimator.
  Sources: how many there are, or None to count them. It can change live.
  Sector: the lowest and highest angle to report, such as (-45, 45). None is all.
  Method: search the spectrum, or solve for its roots.

file_format: 1
