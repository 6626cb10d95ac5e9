// How far coarray MUSIC's directions stray, to first order.
#pragma once

#include "gnuradio/coprime/likelihood/scene.h"
#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {

class MusicErrors {
public:
    /// For MUSIC behind this combiner E.
    explicit MusicErrors(const Matrix& combiner);

    /// The variance of each of the scene's phases, times the number of snapshots.
    const RealVector& variances(const MatrixView& covariance, const Scene& scene);

private:
    void find_weights(const RealVector& phases);

    Eigen::VectorXi positions_;  // of the virtual array
    Multiplier combiner_, adjoint_;
    Matrix steering_, slopes_, gram_, duals_, projected_, outside_, weights_, forms_, products_;
    RealVector variances_;
};

}  // namespace gr::coprime
