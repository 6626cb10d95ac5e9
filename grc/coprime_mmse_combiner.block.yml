id: coprime_mmse_combiner
label: MMSE Combiner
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
  label: Sources
  dtype: int
  default: '1'
- id: prior
  label: Prior
  dtype: raw
  default: 'coprime.UniformPrior(-90, 90)'
- id: source_powers
  label: Source powers
  dtype: raw
  default: '10'
- id: noise_power
  label: Noise power
  dtype: real
  default: '1'
# Never shown. An assert's text is fixed; this way the error is the library's own, with the limit.
- id: check
  label: Settings
  dtype: ${ array.check_sources(num_sources) and 'string' }
  hide: all

inputs:
- label: R
  domain: stream
  dtype: complex
  vlen: ${ array.channels ** 2 }

outputs:
- label: lags
  domain: stream
  dtype: complex
  vlen: ${ 2 * array.virtual_size - 1 }

asserts:
- ${ snapshots >= 1 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.mmse_combiner(
        ${array},
        ${snapshots},
        ${num_sources},
        ${prior},
        ${source_powers},
        ${noise_power},
    )
  callbacks:
  - set_snapshots(${snapshots})
  - set_num_sources(${num_sources})
  - set_prior(${prior})
  - set_source_powers(${source_powers})
  - set_noise_power(${noise_power})

documentation: |-
  Estimates each lag with the least expected error.

  Input: R.
  Output: lags.

file_format: 1
