// Cholesky's method for the real systems of a fit, on the widest vectors that the processor has.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

class RealCholesky {
public:
    /// Where to write the matrix. Only its lower triangle counts, but all must be finite.
    auto matrix(Index size) {
        size_ = size;
        const Index rows = (size + kWidest - 1) / kWidest * kWidest;
        if (storage_.size() < rows * size) storage_.resize(2 * rows * size);
        Eigen::Map<RealMatrix> padded(storage_.data(), stride_ = rows, size);
        for (Index c = 0; c < size; ++c) padded.col(c).tail<kWidest>().setZero();
        return padded.topRows(size);
    }

    /// Finds L of A = L L^T. False unless A is positive definite.
    bool factorise();

    /// x = A^-1 x.
    void solve(double* x) const;

    /// The diagonal of A^-1.
    void inverse_diagonal(RealVector& out);

    /// An entry of L below the diagonal, or one over an entry on it.
    double entry(Index row, Index column) const { return storage_[column * stride_ + row]; }

private:
    static constexpr Index kWidest = 8;  // numbers in the widest vector

    RealVector storage_, root_;
    Index size_ = 0, stride_ = 0;
};

}  // namespace gr::coprime
