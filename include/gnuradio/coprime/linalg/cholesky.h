// Cholesky's method on small column-major matrices, real or complex. At these sizes Eigen spends
// longer on choosing its blocks than on the arithmetic.
#pragma once

#include <algorithm>
#include <cmath>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Overwrites the lower triangle with L of A = L L^H, but for the diagonal, which gets 1 / L_ii.
/// False unless A is positive definite.
template <typename T>
bool factorise(T* a, Index size) {
    for (Index k = 0; k < size; ++k) {
        T* column = a + k * size;
        const double pivot = Eigen::numext::real(column[k]);
        if (!(pivot > 0)) return false;
        const double scale = 1 / std::sqrt(pivot);
        column[k] = scale;
        for (Index i = k + 1; i < size; ++i) column[i] *= scale;
        for (Index c = k + 1; c < size; ++c) {
            const T weight = Eigen::numext::conj(column[c]);
            for (Index i = c; i < size; ++i) a[c * size + i] -= column[i] * weight;
        }
    }
    return true;
}

/// x = L^-1 x, for an x that is zero above entry `first`.
template <typename T>
void solve_forward(const T* factor, Index size, T* x, Index first = 0) {
    for (Index k = first; k < size; ++k) {
        const T* column = factor + k * size;
        const T value = x[k] *= Eigen::numext::real(column[k]);
        for (Index i = k + 1; i < size; ++i) x[i] -= column[i] * value;
    }
}

/// x = A^-1 x.
inline void solve(const double* factor, Index size, double* x) {
    solve_forward(factor, size, x);
    for (Index k = size - 1; k >= 0; --k) {
        const double value = x[k] *= factor[k * size + k];
        for (Index i = 0; i < k; ++i) x[i] -= factor[i * size + k] * value;
    }
}

/// Writes L^-1, so that A^-1 = root^H root, and gives log det A: NaN unless A is positive
/// definite. It overwrites A.
template <typename T>
double inverse_root(T* a, Index size, T* root) {
    if (!factorise(a, size)) return std::nan("");
    std::fill_n(root, size * size, T(0));
    double logarithm = 0, product = 1;
    for (Index k = 0; k < size; ++k) {
        root[k * size + k] = 1;
        solve_forward(a, size, root + k * size, k);
        product *= Eigen::numext::real(a[k * size + k]);
        if (k % 8 == 7 || k == size - 1) {  // few logarithms, but before the product can overflow
            logarithm += std::log(product);
            product = 1;
        }
    }
    return -2 * logarithm;
}

}  // namespace gr::coprime
