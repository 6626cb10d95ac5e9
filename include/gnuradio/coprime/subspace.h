// The signal and noise subspaces of a smoothed coarray matrix Z.
#pragma once

#include <Eigen/Eigenvalues>
#include <vector>

#include "gnuradio/coprime/types.h"

namespace gr::coprime {

/// The eigenvectors of Z, by falling magnitude of their eigenvalues: an estimated Z is often
/// indefinite, and these are its singular vectors.
class Subspace {
public:
    /// False if Z is silent or not finite.
    bool decompose(const MatrixView& z);

    /// The coefficients, for a PhaseGrid, of the squared distance of a steering vector from the
    /// span of the first `sources` eigenvectors. Valid until the next call.
    const Vector& null_polynomial(Index sources);

private:
    bool decompose_real(const MatrixView& z);
    bool decompose_complex(const MatrixView& z);
    void order_by_magnitude(const RealVector& values);

    RealMatrix real_form_;
    Eigen::SelfAdjointEigenSolver<RealMatrix> solver_;
    Matrix vectors_;
    std::vector<Index> order_;
    Vector coefficients_;
};

}  // namespace gr::coprime
