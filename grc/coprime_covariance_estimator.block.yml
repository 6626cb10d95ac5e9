id: coprime_covariance_estimator
label: Covariance Estimator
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
- id: overlap
  label: Overlap
  dtype: int
  default: '0'
  hide: part
- id: skip
  label: Skip
  dtype: int
  default: '0'
  hide: part
- id: forgetting
  label: Forgetting
  dtype: real
  default: '0'
  hide: part

inputs:
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }

outputs:
- label: R
  domain: stream
  dtype: complex
  vlen: ${ array.channels ** 2 }

asserts:
- ${ snapshots >= 1 }
- ${ 0 <= overlap < snapshots }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.covariance_estimator(${array}, ${snapshots}, ${overlap}, ${skip}, ${forgetting})
  callbacks:
  - set_snapshots(${snapshots})

documentation: |-
  The mean of x x^H over each window of samples.

  Inputs: one stream an antenna.
  Output: R, column-major.

file_format: 1
