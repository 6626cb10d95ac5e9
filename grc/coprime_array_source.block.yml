id: coprime_array_source
label: Array Source
category: '[Coprime]/Sources and Sinks'
flags: [python, throttle]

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
- id: throttle
  label: Real time
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '48e3'
  hide: ${ 'none' if throttle else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: gain_std_db
  label: Gain error (dB)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if gain_std_db else 'part' }
- id: phase_std_deg
  label: Phase error (deg)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_std_deg else 'part' }
- id: position_std
  label: Position error
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if position_std else 'part' }
- id: coupling
  label: Coupling
  category: Imperfections
  dtype: complex
  default: '0'
  hide: ${ 'none' if coupling else 'part' }
- id: echoes
  label: Echoes
  category: Imperfections
  dtype: raw
  default: '[]'
  hide: ${ 'none' if echoes else 'part' }

outputs:
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }

asserts:
- ${ all(-90 <= angle <= 90 for angle in angles) }
- ${ not hasattr(source_powers, "__len__") or len(source_powers) in (1, len(angles)) }
- ${ noise_power >= 0 }
- ${ sample_rate > 0 }
- ${ min(gain_std_db, phase_std_deg, position_std) >= 0 }
- ${ abs(coupling) <= 1 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.array_source(
        ${array},
        ${angles},
        ${source_powers},
        ${noise_power},
        ${seed},
        imperfections=coprime.Imperfections.random((${array}).channels, ${gain_std_db}, ${phase_std_deg}, ${position_std}, ${coupling}, ${seed}),
        echoes=${echoes},
        sample_rate=${sample_rate} if ${throttle} else None,
    )
  callbacks:
  - set_array(${array})
  - set_angles(${angles})
  - set_source_powers(${source_powers})
  - set_noise_power(${noise_power})
  - set_echoes(${echoes})
  - set_imperfections(coprime.Imperfections.random((${array}).channels, ${gain_std_db}, ${phase_std_deg}, ${position_std}, ${coupling}, ${seed}))

documentation: |-
  Simulates an array that hears Gaussian sources in white noise.

  Outputs: one stream for each antenna.

  Array: the ID of a Linear Array block, or any coprime.LinearArray.
  Angles: one for each source, from broadside.
  Source powers: linear; one number for all sources, or a list with one for each.
  Real time: paces the samples, so no Throttle block is needed.
  Gain, phase and position error: standard deviations, drawn once from the seed. Position is in wavelengths.
  Coupling: the complex share of its signal that an antenna passes to one a unit away.
  Echoes: a list such as [coprime.Echo(0, -40, -6)]: source 0 again from -40 degrees, 6 dB down.
  Angles, powers, errors and echoes can change live.

file_format: 1
