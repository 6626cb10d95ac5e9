// How far coarray MUSIC's directions stray, to first order.
#pragma once

#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {

class MusicErrors {
public:
    /// For MUSIC behind this combiner E.
    explicit MusicErrors(const Matrix& combiner);

    /// The variance of each source's phase, times the number of snapshots.
    const RealVector& variances(const MatrixView& covariance, const RealVector& phases,
                                const RealVector& powers);

private:
    void find_weights(const RealVector& phases);

    Eigen::VectorXi positions_;  // of the virtual array
    Multiplier combiner_, adjoint_;
    Matrix steering_, slopes_, gram_, duals_, projected_, outside_, weights_, forms_, products_;
    RealVector variances_;
};

}  // namespace gr::coprime
