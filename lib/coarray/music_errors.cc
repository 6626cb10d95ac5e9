// On the virtual array, let b be the part of a steering vector's slope outside the span of S, and
// a be that source's column of S (S^H S)^-1. An error dZ then moves its phase by
// Re(b^H dZ a) / (d |b|^2). That is linear in the error of the covariance, tr(B dR), and for
// Gaussian samples the variance of this is tr(B R B R) / Q.
#include "gnuradio/coprime/coarray/music_errors.h"

#include <limits>

#include "gnuradio/coprime/coarray/steering.h"

namespace gr::coprime {

MusicErrors::MusicErrors(const Matrix& combiner) {
    const Index size = combiner.cols() / 2 + 1;
    positions_.setLinSpaced(size, 0, size - 1);
    combiner_.set(combiner.rightCols(size));
}

const RealVector& MusicErrors::variances(const MatrixView& covariance, const RealVector& phases,
                                         const RealVector& powers) {
    const Index channels = covariance.rows(), sources = phases.size();
    variances_.resize(sources);
    if (sources == 0) return variances_;
    find_weights(phases);

    // Lags from 0 up give half of each B, and their mirror images its adjoint.
    combiner_.times(weights_, forms_);
    for (Index k = 0; k < sources; ++k) {
        Eigen::Map<Matrix> form(forms_.col(k).data(), channels, channels);
        for (Index column = 0; column < channels; ++column) {
            for (Index row = column; row < channels; ++row) {
                const Complex sum = form(row, column) + std::conj(form(column, row));
                form(column, row) = std::conj(sum);
                form(row, column) = sum;
            }
        }
    }
    multiply(covariance, MatrixView(forms_.data(), channels, channels * sources), products_);

    for (Index k = 0; k < sources; ++k) {
        const auto product = products_.middleCols(k * channels, channels);
        double trace = 0;
        for (Index column = 0; column < channels; ++column) {
            double below = (product(column, column) * product(column, column)).real() / 2;
            for (Index row = column + 1; row < channels; ++row) {
                below += (product(row, column) * product(column, row)).real();
            }
            trace += 2 * below;
        }
        const double slope = (k < powers.size() ? powers[k] : 0) * outside_.col(k).squaredNorm();
        variances_[k] = slope > 0 ? std::max(trace, 0.0) / (slope * slope)
                                  : std::numeric_limits<double>::infinity();
    }
    return variances_;
}

// The weight of each lag from 0 up in b^H dZ a.
void MusicErrors::find_weights(const RealVector& phases) {
    const Index size = positions_.size();
    steer(positions_, phases, steering_);
    slopes_ = (positions_.cast<double>() * Complex(0, 1)).asDiagonal() * steering_;
    adjoint_.set_adjoint(steering_);
    adjoint_.times(steering_, gram_);
    adjoint_.times(slopes_, projected_);
    gram_.diagonal() *= 1 + kRidge;
    invert(gram_);
    multiply(steering_, gram_, duals_);
    multiply(duals_, projected_, outside_);
    outside_ = slopes_ - outside_;

    weights_.resize(size, phases.size());
    for (Index k = 0; k < phases.size(); ++k) {
        correlate(duals_.col(k).data(), outside_.col(k).data(), size, weights_.col(k).data());
    }
    weights_.row(0) *= 0.5;
}

}  // namespace gr::coprime
