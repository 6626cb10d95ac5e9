// Real trigonometric polynomials, which is what a MUSIC spectrum is.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// A fixed set of phases w, at all of which p(w) = Re sum_n c[n] exp(j n w) is wanted at once.
class PhaseGrid {
public:
    explicit PhaseGrid(const RealVector& phases);

    Index size() const { return phases_.size(); }
    double phase(Index point) const { return phases_[point]; }

    /// The values of p, valid until the next call.
    Eigen::Map<RealVector> evaluate(const Vector& coefficients);

    /// The next point at which those values have just risen through zero, or else size().
    Index rise_after(Index point) const;

    /// Writes 10 log10(min p / p) for a polynomial that is nowhere negative.
    void reciprocal_db(const Vector& coefficients, float* out);

private:
    RealVector phases_;
    RealVector cosines_, sines_, values_;  // these three are padded to whole vectors
    Eigen::VectorXf levels_;
};

/// p and its first two derivatives at one phase.
struct Derivatives {
    double value, slope, curvature;
};
Derivatives differentiate(const Vector& coefficients, double phase);

}  // namespace gr::coprime
