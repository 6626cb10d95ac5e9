// Sources, noise and channel errors: what a covariance is explained by.
#pragma once

#include <utility>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// The model R = G S diag(powers) S^H G^H + noise N, where G and N are diagonal, and the identity
/// on a perfect array.
struct Scene {
    /// The columns of `errors`.
    enum Error { kLogGain, kPhase, kLogNoise, kErrorKinds };

    RealVector phases;  ///< the directions, as in Sector
    RealVector powers;
    double noise = 0;
    RealMatrix errors;  ///< a row for each channel; empty if the array is taken to be perfect

    Index sources() const { return phases.size(); }
    bool perfect() const { return errors.size() == 0; }

    void add(double phase, double power);
    void remove(Index source);
    void sort();

    /// The source nearest to `phase` and its signed distance from it, infinite if there is none.
    std::pair<Index, double> nearest(double phase) const;
};

/// Writes exp(j position phase), with a column for each phase. Positions are whole and from 0 up.
void steer(const Eigen::VectorXi& positions, const RealVector& phases, Matrix& steering);

}  // namespace gr::coprime
