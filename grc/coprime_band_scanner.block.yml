id: coprime_band_scanner
label: Band Scanner
category: '[Coprime]'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.flowgraph_array(vars())'
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
- id: num_sources
  label: 'Sources (None: count)'
  dtype: raw
  default: 'None'
  hide: ${ 'part' if num_sources is None else 'none' }
- id: channels
  label: Fixed channels
  dtype: raw
  default: 'None'
  hide: ${ 'none' if channels else 'part' }
- id: threshold_db
  label: Least SNR (dB)
  dtype: real
  default: '-10'
- id: live
  label: Live
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: pause
  label: Pause (s)
  dtype: real
  default: '0.15'
  hide: part
- id: combiner
  label: Combiner
  dtype: enum
  default: 'None'
  options: ['None', '"mmse"', '"averaging"', '"selection"']
  option_labels: ['Automatic', 'MMSE', 'Averaging', 'Selection']
  hide: part
- id: prior
  label: Prior
  dtype: raw
  default: 'None'
  hide: ${ 'part' if prior is None else 'none' }
- id: refine
  label: Refine
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: sector
  label: Sector (deg)
  dtype: raw
  default: 'None'
  hide: ${ 'part' if sector is None else 'none' }
- id: calibration
  label: Calibration file
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if remove_dc else 'none' }
- id: bins
  label: Bins
  dtype: int
  default: '0'
  hide: ${ 'none' if bins else 'part' }
- id: frame
  label: Frame (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if frame else 'part' }
- id: gain_std_db
  label: Gain spread (dB)
  category: Search
  dtype: real
  default: '1.0'
  hide: ${ 'part' if gain_std_db == 1.0 else 'none' }
- id: phase_std_deg
  label: Phase spread (deg)
  category: Search
  dtype: real
  default: '6.0'
  hide: ${ 'part' if phase_std_deg == 6.0 else 'none' }
- id: false_alarm
  label: False alarm rate
  category: Search
  dtype: real
  default: '0.001'
  hide: ${ 'part' if false_alarm == 0.001 else 'none' }
- id: budget
  label: Budget (s an emission)
  category: Search
  dtype: real
  default: '1.0'
  hide: ${ 'part' if budget == 1.0 else 'none' }
- id: max_std_deg
  label: Largest trusted std (deg)
  category: Search
  dtype: real
  default: '10.0'
  hide: ${ 'part' if max_std_deg == 10.0 else 'none' }
# Never shown. It makes the library's own error that of the block.
- id: check
  label: Settings
  dtype: ${ array.check_sources(num_sources or 1) and array.check_sector(sector) and 'string' }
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
- id: band
  domain: message
  optional: true
- id: events
  domain: message
  optional: true

asserts:
- ${ sample_rate >= 0 }
- ${ pause >= 0 }
- ${ -30 <= threshold_db <= 40 }
- ${ all(len(channel) == 2 for channel in channels or ()) }
- ${ bins == 0 or (16 <= bins <= 65536 and bins % 2 == 0) }
- ${ frame == 0 or frame >= 4 * max(bins, 16) }
- ${ 0.001 <= gain_std_db <= 10 }
- ${ 0.01 <= phase_std_deg <= 60 }
- ${ 1e-12 <= false_alarm <= 0.1 }
- ${ budget > 0 }
- ${ max_std_deg > 0 }

templates:
  imports: from gnuradio import coprime
  make: |-
    coprime.band_scanner(
        ${array},
        ${sample_rate} or None,
        ${num_sources},
        live=${live},
        pause=${pause},
        channels=${channels},
        threshold_db=${threshold_db},
        bins=${bins} or None,
        frame=${frame} or None,
        combiner=${combiner},
        prior=${prior},
        refine=${refine},
        sector=${sector},
        calibration=${calibration},
        remove_dc=${remove_dc},
        gain_std_db=${gain_std_db},
        phase_std_deg=${phase_std_deg},
        false_alarm=${false_alarm},
        budget=${budget},
        max_std_deg=${max_std_deg},
    )
  callbacks:
  - set_array(${getattr(array(), 'variable', array)})
  - set_num_sources(${num_sources})
  - set_channels(${channels})
  - set_threshold_db(${threshold_db})
  - set_prior(${prior})
  - set_refine(${refine})
  - set_sector(${sector})
  - set_calibration(${calibration})
  - set_remove_dc(${remove_dc})
  - set_gain_std_db(${gain_std_db})
  - set_phase_std_deg(${phase_std_deg})
  - set_false_alarm(${false_alarm})
  - set_budget(${budget})
  - set_max_std_deg(${max_std_deg})

documentation: |-
  Finds every emission in the band by itself, and the bearings of each.

  Inputs: one stream for each antenna, at the radio's full rate.
  Output doa: a dictionary for each emission, when it ends or once a frame while it lasts. It has the keys of DoA Estimator, and offset, bandwidth, start, duration and snr_db.
  Output band: each frame's spectrum and noise floor, for Band Display and Tracker.
  Output events: a dictionary for each whole transmission and for each outage, for Bearing Log.

  Array: if it is in metres, each emission is estimated at its own wavelength.
  Sample rate: 0 follows the rx_rate tag.
  Sources: in each emission, or None to count them.
  Fixed channels: a list of (offset, bandwidth) in hertz, such as [(-200e3, 12.5e3)], to look at in place of the whole band.
  Least SNR: of an emission, in its own band.
  Live: choose Yes behind a radio. It then never falls behind: it leaves the weakest signals, or whole frames, and says so on events.
  Pause: the silence that ends a transmission.
  Remove DC: a carrier at exactly 0 Hz goes with it, so tune a little aside.
  Bins: across the band. 0 chooses: 1024 at 2.4 MS/s.
  Frame: the samples that are searched at once. 0 chooses about a tenth of a second.
  Combiner, Prior, Refine: as in DoA Estimator. Automatic is MMSE with a prior or without Refine. Otherwise Z only starts the search, and a fixed combiner is quicker.
  The others are those of DoA Estimator.

file_format: 1
