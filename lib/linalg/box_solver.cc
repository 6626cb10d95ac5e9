#include "gnuradio/coprime/linalg/box_solver.h"

namespace gr::coprime {

// A value that would leave the box is pinned to its wall, and the others are solved anew.
bool BoxSolver::solve(const RealMatrix& a, const RealVector& g, double damping,
                      const RealVector& lower, const RealVector& upper) {
    constexpr int kMostPasses = 4;
    const Index size = g.size();
    step_.setZero(size);
    pinned_.setConstant(size, false);
    for (int pass = 1;; ++pass) {
        auto system = cholesky_.matrix(size);
        system = a;
        system.diagonal().array() = system.diagonal().array() * (1 + damping) + 1e-12;
        right_ = -g;
        for (Index i = 0; i < size; ++i) {
            if (pinned_[i]) right_ -= step_[i] * a.col(i);
        }
        for (Index i = 0; i < size; ++i) {
            if (!pinned_[i]) continue;
            system.row(i).setZero();
            system.col(i).setZero();
            system(i, i) = 1;
            right_[i] = step_[i];
        }
        if (!cholesky_.factorise()) return false;
        cholesky_.solve(right_.data());
        step_ = right_.cwiseMax(lower).cwiseMin(upper);
        if (step_ == right_ || pass == kMostPasses) return true;
        pinned_ = pinned_ || step_.array() != right_.array();
    }
}

}  // namespace gr::coprime
