#include "gnuradio/coprime/linalg/information.h"

namespace gr::coprime {

void Information::set(const RealMatrix& matrix) {
    // Powers and phases differ by many orders of magnitude, so the diagonal is scaled to one.
    scale_ = matrix.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
    for (double ridge = 1e-13; ridge < 1; ridge *= 1e3) {
        auto scaled = factor_.matrix(matrix.rows());
        scaled = scale_.asDiagonal() * matrix * scale_.asDiagonal();
        scaled.diagonal().setConstant(1 + ridge);
        if (factor_.factorise()) return;
    }
    factor_.matrix(matrix.rows()).setIdentity();  // it was not finite, and says nothing
    factor_.factorise();
    scale_.setConstant(1e150);
}

RealVector Information::variances() {
    RealVector diagonal;
    factor_.inverse_diagonal(diagonal);
    diagonal.array() *= scale_.array().square();
    return diagonal;
}

void Information::solve(RealVector& x) const {
    x.array() *= scale_.array();
    factor_.solve(x.data());
    x.array() *= scale_.array();
}

// The corner of the factor is the factor of the Schur complement.
RealMatrix Information::marginal(Index last) const {
    const Index first = scale_.size() - last;
    const RealMatrix root = RealMatrix::NullaryExpr(last, last, [&](Index row, Index column) {
        const double entry = row < column ? 0 : factor_.entry(first + row, first + column);
        return (row == column ? 1 / entry : entry) / scale_[first + row];
    });
    return root.lazyProduct(root.transpose());
}

double Information::log_determinant(Index last) const {
    double sum = 0;
    for (Index k = scale_.size() - last; k < scale_.size(); ++k) {
        sum -= 2 * std::log(factor_.entry(k, k) * scale_[k]);
    }
    return sum;
}

}  // namespace gr::coprime
