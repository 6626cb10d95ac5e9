#!/usr/bin/env python3
"""Seven sources found by six antennas: the paper's chain, a block for each stage."""

from gnuradio import blocks, coprime, gr

array = coprime.LinearArray.coprime(2, 3)
angles = [-53, -32, -14, 1, 17, 35, 58]
snapshots = 1000

source = coprime.array_source(array, angles, source_powers=10, noise_power=1, seed=1)
covariance = coprime.covariance_estimator(array, snapshots)
ten_frames = blocks.head(gr.sizeof_gr_complex * array.channels**2, 10)
combiner = coprime.mmse_combiner(array, snapshots, len(angles), source_powers=10, noise_power=1)
music = coprime.music_sink(array, len(angles))

flowgraph = gr.top_block()
for channel in range(array.channels):
    flowgraph.connect((source, channel), (covariance, channel))
flowgraph.connect(covariance, ten_frames, combiner, coprime.spatial_smoothing(array), music)
flowgraph.run()

print([round(angle, 1) for angle in music.angles()])
