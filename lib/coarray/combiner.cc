#include "gnuradio/coprime/coarray/combiner.h"

#include <algorithm>

#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {

void combine(const Matrix& combiner, const Complex* covariances, Index frames, Complex* lags) {
    const Index zero = combiner.cols() / 2;
    Matrix halves;
    multiply_adjoint(combiner.rightCols(zero + 1), MatrixView(covariances, combiner.rows(), frames),
                     halves);
    for (Index f = 0; f < frames; ++f, lags += combiner.cols()) {
        lags[zero] = halves(0, f).real();
        for (Index n = 1; n <= zero; ++n) {
            lags[zero + n] = halves(n, f);
            lags[zero - n] = std::conj(halves(n, f));
        }
    }
}

void smooth(const Complex* lags, Index size, Complex* z) {
    for (Index k = 0; k < size; ++k) std::copy_n(lags + size - 1 - k, size, z + k * size);
}

}  // namespace gr::coprime
