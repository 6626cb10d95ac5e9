#include "gnuradio/coprime/coarray/subspace.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {
namespace {

const double kRoot2 = std::sqrt(2.0);

// True of every Hermitian Toeplitz matrix, and of any forward-backward average.
bool centro_hermitian(const MatrixView& z, double energy) {
    const Index last = z.size() - 1;
    double asymmetry = 0;
    for (Index i = 0; i <= last / 2; ++i) {
        asymmetry += Eigen::numext::abs2(z(i) - std::conj(z(last - i)));
    }
    return asymmetry <= 1e-13 * energy;
}

}  // namespace

Subspaces::Subspaces(const Complex* matrices, Index frames, Index size)
    : matrices_(matrices),
      frames_(frames),
      size_(size),
      magnitudes_(size),
      order_(size),
      u_(size),
      lags_(size) {}

bool Subspaces::select(Index frame) {
    slot_ = frame % GroupEigensolver::kGroup;
    if (frame - slot_ != group_) decompose_group(frame - slot_);

    if (kinds_[slot_] == Kind::kUnusable) return false;
    if (kinds_[slot_] == Kind::kReal) {
        for (Index k = 0; k < size_; ++k) magnitudes_[k] = std::abs(solver_.value(slot_, k));
    } else {  // not from smoothing: such as a uniform array's own covariance
        const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(matrix(frame))};
        if (solver.info() != Eigen::Success) return false;
        magnitudes_ = solver.eigenvalues().cwiseAbs();
        complex_vectors_ = solver.eigenvectors();
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(),
              [&](Index a, Index b) { return magnitudes_[a] > magnitudes_[b]; });
    return true;
}

// The least magnitudes are those that happen to lie near zero, so the mean softens their ratios.
Index Subspaces::likely_sources() const {
    const double soft = magnitudes_.mean() / 10;
    const auto fall = [&](Index k) {
        return (magnitudes_[order_[k - 1]] + soft) / (magnitudes_[order_[k]] + soft);
    };
    Index best = 1;
    for (Index k = 2; k < size_; ++k) best = fall(k) > fall(best) ? k : best;
    return best;
}

void Subspaces::decompose_group(Index first) {
    group_ = first;
    solver_.reset(size_);
    const Index count = std::min(GroupEigensolver::kGroup, frames_ - first);
    for (Index slot = 0; slot < count; ++slot) {
        const MatrixView z = matrix(first + slot);
        const double energy = squared_norm(z);
        kinds_[slot] = !std::isnormal(energy)        ? Kind::kUnusable
                       : centro_hermitian(z, energy) ? Kind::kReal
                                                     : Kind::kComplex;
        if (kinds_[slot] == Kind::kReal) load_real_form(z, 1 / std::sqrt(energy), slot);
    }
    solver_.solve(count);
}

// With i' the mirror of index i, Z is real and symmetric in the basis of (e_i + e_i') / sqrt 2,
// the middle element if there is one, and j (e_i - e_i') / sqrt 2.
void Subspaces::load_real_form(const MatrixView& z, double scale, Index slot) {
    const Index half = size_ / 2, odd = size_ - half;
    const auto put = [&](Index row, Index column, double value) {
        solver_.entry(slot, row, column) = scale * value;
    };
    for (Index k = 0; k < half; ++k) {
        for (Index i = 0; i < half; ++i) {
            const Complex near = z(i, k), far = z(i, size_ - 1 - k);
            put(i, k, (near + far).real());
            put(odd + i, k, (near + far).imag());
            put(odd + i, odd + k, (near - far).real());
        }
        if (odd > half) {
            put(half, k, kRoot2 * z(k, half).real());
            put(odd + k, half, kRoot2 * z(k, half).imag());
        }
    }
    if (odd > half) put(half, half, z(half, half).real());
}

void Subspaces::eigenvector(Index index, Vector& u) const {
    if (kinds_[slot_] == Kind::kComplex) {
        u = complex_vectors_.col(index);
        return;
    }
    const Index half = size_ / 2, odd = size_ - half;
    u[half] = solver_.vector(slot_, half, index);  // the middle, unless it is overwritten below
    for (Index i = 0; i < half; ++i) {
        u[i] = Complex(solver_.vector(slot_, i, index), solver_.vector(slot_, odd + i, index)) *
               (1 / kRoot2);
        u[size_ - 1 - i] = std::conj(u[i]);
    }
}

const Vector& Subspaces::null_polynomial(Index sources) {
    // The two projectors add up to the identity, so the smaller subspace will do.
    const bool from_signal = 2 * sources < size_;
    coefficients_.setZero(size_);
    for (Index k = from_signal ? 0 : sources; k < (from_signal ? sources : size_); ++k) {
        eigenvector(order_[k], u_);
        correlate(u_.data(), u_.data(), size_, lags_.data());
        coefficients_ += lags_.conjugate();
    }
    coefficients_ *= from_signal ? -2.0 : 2.0;
    coefficients_[0] = static_cast<double>(size_ - sources);
    return coefficients_;
}

}  // namespace gr::coprime
