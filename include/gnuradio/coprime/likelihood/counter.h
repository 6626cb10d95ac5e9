// How many sources there are.
#pragma once

#include <optional>

#include "gnuradio/coprime/coarray/music.h"
#include "gnuradio/coprime/coarray/subspace.h"
#include "gnuradio/coprime/likelihood/search.h"

namespace gr::coprime {

/// Counts by penalised likelihood, from zero up to the coarray's limit.
///
/// On a real array the likelihood alone would spend extra sources on calibration error. So a count
/// stands only if its model fits the data. If none does, the count is made again with channel
/// errors allowed for, within a dynamic range, and with a penalty that grows with the misfit.
class Counter {
public:
    Counter(const Eigen::VectorXi& positions, Index virtual_size, Sector sector);
    Counter(const Counter&) = delete;

    /// The phases of the sources in a usable() covariance. Its Z, which is selected in
    /// `subspaces` or else null, only provides starting points.
    RealVector count(const MatrixView& covariance, double snapshots, Subspaces* subspaces);

    Index channels() const { return fitter_.positions().size(); }
    Index most() const { return most_; }

private:
    std::optional<Fit> count_perfect();
    std::optional<Fit> explained_by_errors(const Scene& scene);
    Fit count_imperfect();
    Fit thin(Fit fit);
    Fit from_music(Index sources, bool perfect);
    Fit best_with(Index sources, const Fit* fewer, bool perfect);
    Index rank(double slack) const;
    Index ceiling(Index least) const;
    double penalty() const;

    Index most_;
    Fitter fitter_;
    Search search_;
    Subspaces* subspaces_ = nullptr;
    NullFinder finder_;
    RealVector eigenvalues_;
};

}  // namespace gr::coprime
