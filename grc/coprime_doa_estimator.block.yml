id: coprime_doa_estimator
label: DoA Estimator
category: '[Coprime]'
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
  label: Sources
  dtype: int
  default: '1'
- id: combiner
  label: Combiner
  dtype: enum
  default: 'mmse'
  options: ['mmse', 'averaging', 'selection']
  option_labels: ['MMSE', 'Averaging', 'Selection']
- id: prior
  label: Prior
  dtype: raw
  default: 'None'
  hide: ${ 'part' if prior is None else 'none' }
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
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }

outputs:
- id: doa
  domain: message
  optional: true

asserts:
- ${ snapshots >= 1 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.doa_estimator(
        ${array},
        ${snapshots},
        ${num_sources},
        '${combiner}',
        prior=${prior},
        sector=${sector},
    )
  callbacks:
  - set_snapshots(${snapshots})
  - set_num_sources(${num_sources})
  - set_prior(${prior})
  - set_sector(${sector})

documentation: |-
  The whole receiver.

  Inputs: one stream an antenna.
  Output: bearings as messages.

file_format: 1
