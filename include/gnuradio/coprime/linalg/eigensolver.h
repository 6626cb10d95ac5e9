// Eigendecomposition of many small real symmetric matrices, one in each lane of a vector.
#pragma once

#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Householder reduction and shifted QL. On one small matrix these are a chain of square roots and
/// divisions that leaves a processor idle, so a group of matrices goes through them side by side.
/// A matrix's result does not depend on the others in its group.
class GroupEigensolver {
public:
    static constexpr Index kGroup = 8;

    /// Makes every matrix of the group a zero one of this size.
    void reset(Index size);

    /// Before solve(), the lower triangle of a matrix, which must have a norm of about one.
    double& entry(Index matrix, Index row, Index column) {
        return entries_[(column * size_ + row) * kGroup + matrix];
    }

    /// After solve(), the eigenvectors and eigenvalues, in no particular order.
    double vector(Index matrix, Index row, Index column) const {
        return vectors_[(column * size_ + row) * kGroup + matrix];
    }
    double value(Index matrix, Index index) const { return work_[index * kGroup + matrix]; }

    /// Decomposes the first `count` matrices.
    void solve(Index count);

private:
    Index size_ = 0;
    std::vector<double> entries_, vectors_, work_;
};

}  // namespace gr::coprime
