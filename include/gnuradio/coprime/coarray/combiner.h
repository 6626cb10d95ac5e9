// From the physical covariance to the coarray.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// For each frame, writes E^H vec(R): the autocorrelation at lags 1 - L' to L' - 1. Only the
/// columns of E for lags from 0 up are read: the rest follows from r(-n) = conj r(n).
void combine(const Matrix& combiner, const Complex* covariances, Index frames, Complex* lags);

/// Writes the `size` x `size` Toeplitz matrix Z[i, k] = r(i - k), column-major.
void smooth(const Complex* lags, Index size, Complex* z);

}  // namespace gr::coprime
