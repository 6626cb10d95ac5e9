#include "gnuradio/coprime/subspace.h"

#include <algorithm>
#include <numeric>

namespace gr::coprime {
namespace {

const double kRoot2 = std::sqrt(2.0);

// True of every Hermitian Toeplitz matrix, and of any forward-backward average.
bool centro_hermitian(const MatrixView& z) {
    const Index last = z.size() - 1;
    double asymmetry = 0;
    for (Index i = 0; i <= last / 2; ++i) asymmetry += std::norm(z(i) - std::conj(z(last - i)));
    return asymmetry <= 1e-13 * z.squaredNorm();
}

}  // namespace

bool Subspace::decompose(const MatrixView& z) {
    const double energy = z.squaredNorm();
    if (!std::isfinite(energy) || energy == 0) return false;
    return centro_hermitian(z) ? decompose_real(z) : decompose_complex(z);
}

// With i' the mirror of index i, Z is real and symmetric in the basis of (e_i + e_i') / sqrt 2,
// the middle element if there is one, and j (e_i - e_i') / sqrt 2.
bool Subspace::decompose_real(const MatrixView& z) {
    const Index size = z.rows(), half = size / 2, odd = size - half;
    const bool has_middle = odd > half;

    real_form_.resize(size, size);  // the solver reads the lower triangle only
    for (Index k = 0; k < half; ++k) {
        for (Index i = 0; i < half; ++i) {
            const Complex near = z(i, k), far = z(i, size - 1 - k);
            real_form_(i, k) = (near + far).real();
            real_form_(odd + i, k) = (near + far).imag();
            real_form_(odd + i, odd + k) = (near - far).real();
        }
        if (has_middle) {
            real_form_(half, k) = kRoot2 * z(k, half).real();
            real_form_(odd + k, half) = kRoot2 * z(k, half).imag();
        }
    }
    if (has_middle) real_form_(half, half) = z(half, half).real();

    if (solver_.compute(real_form_).info() != Eigen::Success) return false;
    order_by_magnitude(solver_.eigenvalues());

    const RealMatrix& real = solver_.eigenvectors();
    vectors_.resize(size, size);
    for (Index k = 0; k < size; ++k) {
        for (Index i = 0; i < half; ++i) {
            vectors_(i, k) = Complex(real(i, k), real(odd + i, k)) * (1 / kRoot2);
            vectors_(size - 1 - i, k) = std::conj(vectors_(i, k));
        }
        if (has_middle) vectors_(half, k) = real(half, k);
    }
    return true;
}

bool Subspace::decompose_complex(const MatrixView& z) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(z)};
    if (solver.info() != Eigen::Success) return false;
    order_by_magnitude(solver.eigenvalues());
    vectors_ = solver.eigenvectors();
    return true;
}

void Subspace::order_by_magnitude(const RealVector& values) {
    order_.resize(values.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(),
              [&](Index a, Index b) { return std::abs(values[a]) > std::abs(values[b]); });
}

const Vector& Subspace::null_polynomial(Index sources) {
    // The two projectors add up to the identity, so the smaller subspace will do.
    const Index size = vectors_.rows();
    const bool from_signal = 2 * sources < size;
    coefficients_.setZero(size);
    for (Index k = from_signal ? 0 : sources; k < (from_signal ? sources : size); ++k) {
        const auto u = vectors_.col(order_[k]);
        for (Index n = 1; n < size; ++n) coefficients_[n] += u.tail(size - n).dot(u.head(size - n));
    }
    coefficients_ *= from_signal ? -2.0 : 2.0;
    coefficients_[0] = static_cast<double>(size - sources);
    return coefficients_;
}

}  // namespace gr::coprime
