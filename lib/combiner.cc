#include "gnuradio/coprime/combiner.h"

#include <algorithm>

namespace gr::coprime {

void combine(const MatrixView& combiner, const Complex* covariance, Complex* lags) {
    const Index zero = combiner.cols() / 2;
    const Eigen::Map<const Vector> entries(covariance, combiner.rows());
    Eigen::Map<Vector>(lags + zero, zero + 1).noalias() =
        combiner.rightCols(zero + 1).adjoint() * entries;
    lags[zero].imag(0);
    for (Index n = 1; n <= zero; ++n) lags[zero - n] = std::conj(lags[zero + n]);
}

void smooth(const Complex* lags, Index size, Complex* z) {
    for (Index k = 0; k < size; ++k) std::copy_n(lags + size - 1 - k, size, z + k * size);
}

}  // namespace gr::coprime
