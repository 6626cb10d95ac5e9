// The number and matrix types that the kernels share.
#pragma once

#include <Eigen/Core>
#include <complex>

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

inline double squared_norm(const MatrixView& matrix) {
    const auto* parts = reinterpret_cast<const double*>(matrix.data());
    return Eigen::Map<const RealVector>(parts, 2 * matrix.size()).squaredNorm();
}

/// Whether a covariance can hold a bearing: finite, and not silent.
inline bool usable(const MatrixView& covariance) {
    return std::isfinite(squared_norm(covariance)) && covariance.diagonal().real().sum() > 0;
}

}  // namespace gr::coprime
