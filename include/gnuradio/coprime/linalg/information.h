// What an information matrix says of its parameters.
#pragma once

#include "gnuradio/coprime/linalg/real_cholesky.h"

namespace gr::coprime {

/// Holds Cholesky's factor of one matrix, which may be singular and badly scaled.
class Information {
public:
    void set(const RealMatrix& matrix);

    /// The diagonal of the inverse: the least variance of each parameter. It is huge for one that
    /// cannot be told from the others.
    RealVector variances();

    /// x = the inverse times x.
    void solve(RealVector& x) const;

    /// The information on the last parameters when the others are unknown, and its log determinant.
    RealMatrix marginal(Index last) const;
    double log_determinant(Index last) const;

private:
    RealVector scale_;
    RealCholesky factor_;
};

}  // namespace gr::coprime
