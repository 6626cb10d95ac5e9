// The signal and noise subspaces of smoothed coarray matrices Z.
#pragma once

#include <array>
#include <vector>

#include "gnuradio/coprime/linalg/eigensolver.h"

namespace gr::coprime {

/// The eigenvectors of each Z of a batch, by falling magnitude of their eigenvalues: an estimated
/// Z is often indefinite, and these are its singular vectors.
class Subspaces {
public:
    /// `frames` column-major matrices of this size, which must outlive this object.
    Subspaces(const Complex* matrices, Index frames, Index size);

    Index frames() const { return frames_; }

    /// Turns to a frame. False if it is silent or not finite. Frames are decomposed in groups, so
    /// take them in order.
    bool select(Index frame);

    /// For the selected frame: the coefficients, for a PhaseGrid, of the squared distance of a
    /// steering vector from the span of the first `sources` eigenvectors.
    const Vector& null_polynomial(Index sources);

    /// For the selected frame: how many eigenvalues come before the steepest fall.
    Index likely_sources() const;

private:
    enum class Kind { kUnusable, kReal, kComplex };

    MatrixView matrix(Index frame) const {
        return {matrices_ + frame * size_ * size_, size_, size_};
    }
    void decompose_group(Index first);
    void load_real_form(const MatrixView& z, double scale, Index slot);
    void eigenvector(Index index, Vector& u) const;

    const Complex* matrices_;
    Index frames_, size_;
    Index group_ = -1, slot_ = 0;
    std::array<Kind, GroupEigensolver::kGroup> kinds_{};
    GroupEigensolver solver_;
    Matrix complex_vectors_;
    RealVector magnitudes_;
    std::vector<Index> order_;
    Vector u_, lags_, coefficients_;
};

}  // namespace gr::coprime
