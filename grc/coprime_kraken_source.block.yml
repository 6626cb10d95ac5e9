id: coprime_kraken_source
label: KrakenSDR Source
category: '[Coprime]/Sources and Sinks'
flags: [python, throttle]

parameters:
- id: array
  label: Array
  dtype: raw
  default: 'coprime.PlanarArray.circle(5, 0.42)'
- id: host
  label: Host
  dtype: string
  default: ''
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: '433.92e6'
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '30'
- id: version
  label: Server
  dtype: enum
  default: '2'
  options: ['2', '1']
  option_labels: ['Version 2', 'Version 1']
- id: data_port
  label: Data port
  dtype: raw
  default: 'None'
  hide: ${ 'part' if data_port is None else 'none' }
- id: control_port
  label: Control port
  dtype: raw
  default: 'None'
  hide: ${ 'part' if control_port is None else 'none' }
- id: channels
  label: Channels
  dtype: raw
  default: 'None'
  hide: ${ 'part' if channels is None else 'none' }

inputs:
- id: command
  domain: message
  optional: true

outputs:
- label: ch
  domain: stream
  dtype: complex
  multiplicity: ${ array.channels }

asserts:
- ${ len(host) > 0 }
- ${ 24e6 <= frequency <= 6.7e9 }
- ${ 0 <= gain_db <= 50 }

templates:
  imports: from gnuradio import coprime
  make: coprime.kraken_source(${array}, ${host}, ${frequency}, ${gain_db}, ${version}, ${data_port}, ${control_port}, channels=${channels})
  callbacks:
  - set_frequency(${frequency})
  - set_gain_db(${gain_db})

documentation: |-
  Calibrated antenna samples from a KrakenSDR's server, Heimdall. Calibration bursts, retunes and uncalibrated stretches are left out, so no Calibrator is needed. It connects when the flowgraph starts, and again whenever the connection is lost.

  Input command: a dictionary with freq in hertz or gain in dB, as from Band Display.
  Outputs: one stream for each antenna, tagged with time, rate, frequency, gaps and overdrive.

  Array: the ID of a Linear, Planar or Measured Array block, or any coprime.Array.
  Host: the server's name or address. To try it without a radio, run gr_coprime serve, and give 127.0.0.1.
  Frequency, Gain: they can change live. The server then calibrates again, and no samples come for some seconds.
  Server: version 2 is krakensdr_suite's. Version 1 is heimdall_daq_fw, with out_data_iface_type = eth.
  Ports: None for the usual ones, 8091 and 8092, or 5000 and 5001 for version 1.
  Channels: the server's that the array is on, counted from 0, such as [0, 1, 3]. None is all.

  If the flowgraph is too slow, it drops whole packets and says so.

file_format: 1
