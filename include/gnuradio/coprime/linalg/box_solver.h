// Steps of a quadratic model that stay within a box.
#pragma once

#include "gnuradio/coprime/linalg/real_cholesky.h"

namespace gr::coprime {

class BoxSolver {
public:
    /// Nearly minimises g^T x + x^T A x / 2 for x between `lower` and `upper`, with the diagonal of
    /// A raised by the share `damping`. False unless that is positive definite.
    bool solve(const RealMatrix& a, const RealVector& g, double damping, const RealVector& lower,
               const RealVector& upper);

    const RealVector& step() const { return step_; }

private:
    RealCholesky cholesky_;
    RealVector step_, right_;
    Eigen::Array<bool, Eigen::Dynamic, 1> pinned_;
};

}  // namespace gr::coprime
