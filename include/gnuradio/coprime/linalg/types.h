// The number and matrix types that the kernels share.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <limits>

namespace gr::coprime {

using Sample = std::complex<float>;
using Complex = std::complex<double>;
using Index = Eigen::Index;
using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using RealMatrix = Eigen::MatrixXd;
using RealVector = Eigen::VectorXd;
using MatrixView = Eigen::Map<const Matrix>;

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Re tr(a^H b), for matrices of one size that lie whole in memory.
template <typename A, typename B>
double inner_product(const A& a, const B& b) {
    const auto parts = [&](const Complex* values) {
        return Eigen::Map<const RealVector>(reinterpret_cast<const double*>(values), 2 * a.size());
    };
    return parts(a.data()).dot(parts(b.data()));
}

template <typename A>
double squared_norm(const A& matrix) {
    return inner_product(matrix, matrix);
}

/// Whether a covariance can hold a bearing: finite, and not so faint that single precision has
/// lost its digits.
inline bool usable(const MatrixView& covariance) {
    return std::isfinite(squared_norm(covariance)) &&
           covariance.diagonal().real().mean() >= std::numeric_limits<float>::min();
}

}  // namespace gr::coprime
