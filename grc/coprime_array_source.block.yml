id: coprime_array_source
label: Array Source
category: '[Coprime]/Sources and Sinks'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.LinearArray.coprime(2, 3)'
- id: angles
  label: Angles (deg)
  dtype: real_vector
  default: '[20]'
- id: source_powers
  label: Source powers
  dtype: raw
  default: '10'
- id: noise_power
  label: Noise power
  dtype: real
  default: '1'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }

asserts:
- ${ noise_power >= 0 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.array_source(${array}, ${angles}, ${source_powers}, ${noise_power}, seed=${seed})
  callbacks:
  - set_angles(${angles})
  - set_source_powers(${source_powers})
  - set_noise_power(${noise_power})

documentation: |-
  Simulates the paper's signal model: Gaussian sources in white noise.

  Outputs: one stream an antenna.

file_format: 1
