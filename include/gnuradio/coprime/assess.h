// What goes with a set of directions: powers, noise, the fit, and MUSIC's own uncertainty.
#pragma once

#include "gnuradio/coprime/scene.h"

namespace gr::coprime {

/// Sources at these phases, with least-squares powers and noise, none below zero.
/// Positions are from 0 up.
Scene with_powers(const Eigen::VectorXi& positions, const MatrixView& covariance,
                  const RealVector& phases);

/// 1 - |Rhat - R| / |Rhat| in the Frobenius norm, for the scene on a perfect array; at least 0.
double goodness(const Eigen::VectorXi& positions, const MatrixView& covariance, const Scene& scene);

/// The variance of each phase that coarray MUSIC finds behind `combiner`, to first order, times
/// the number of snapshots.
RealVector music_variances(const MatrixView& combiner, const MatrixView& covariance,
                           const Scene& scene);

}  // namespace gr::coprime
