// From MUSIC's directions to those of greatest likelihood, safely on an imperfect array.
#pragma once

#include "gnuradio/coprime/likelihood/search.h"

namespace gr::coprime {

struct Refined {
    Scene scene;           ///< ascending, and in the units of the covariance
    RealVector variances;  ///< of the phases
};

/// It believes the simplest model that the data do not reject: a perfect array; then one with
/// gain, phase and noise errors; then that one with ever more loading, which tends to a plain
/// least-squares fit and is blended with MUSIC. Sources that the data do not bear out are left out.
class Refiner {
public:
    Refiner(const Eigen::VectorXi& positions, Sector sector);
    Refiner(const Refiner&) = delete;

    /// `start` may hold fewer than `sources` phases. The covariance must be usable().
    Refined refine(const MatrixView& covariance, double snapshots, const RealVector& start,
                   Index sources);

    const Eigen::VectorXi& positions() const { return fitter_.positions(); }

private:
    bool fits(const Fit& fit) const { return fitter_.misfit(fit) <= 1; }
    Fit fit_perfect(const Scene& music, Index sources);
    Fit fit_imperfect(const Scene& music, const Scene& perfect);
    Fit loosen(Fit fit, const Scene& music);
    void blend(Scene& scene, const Scene& music, double most_say) const;
    Fit prune(Fit fit);

    Fitter fitter_;
    Search search_;
};

}  // namespace gr::coprime
