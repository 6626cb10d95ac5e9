// The per-sample work of the band scanner, on either side of its FFT.
#pragma once

#include <cstddef>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Weights 2 * bins samples by `window`, and adds their halves: the input of a polyphase bank's
/// FFT. The window has each value twice, for the real and the imaginary part.
void fold(const Sample* samples, const float* window, size_t bins, Sample* folded);

/// A box of a short-time transform, which is laid out by slice, then channel, then bin.
struct Cells {
    const Sample* first;
    size_t slices, channels, bins;
    size_t row;  ///< the bins of the whole transform
};

/// The sum of x x^H over the slices, for each bin, and the channels' summed power in each cell.
///
/// `sums` has a plane of `bins` values for each channel's power. Then come the real and the
/// imaginary plane of each entry below the diagonal, row by row. `power` has rows of `row` values.
void survey(const Cells& cells, float* sums, float* power);

}  // namespace gr::coprime
