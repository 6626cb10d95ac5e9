// The moves that take a fit from one maximum of the likelihood to a better one.
#pragma once

#include "gnuradio/coprime/coarray/assess.h"
#include "gnuradio/coprime/coarray/polynomial.h"
#include "gnuradio/coprime/likelihood/fitter.h"

namespace gr::coprime {

class Search {
public:
    explicit Search(Fitter& fitter);

    /// A start with sources at these phases, on a perfect array.
    Scene seed(const RealVector& phases);

    /// The best fit with one source more: in the best free direction, or split off another.
    Fit grow(const Scene& scene);

    /// Fits the scene, and grows it until it has so many sources.
    Fit complete(const Scene& scene, Index sources);

    /// The best fit without one of the sources.
    Fit drop(Scene scene, Index source);

    /// Moves the weakest source elsewhere, for as long as the fit is in doubt and that helps.
    Fit recover(Fit fit);

    /// The best of the fit and of those in which one source goes to the best free direction.
    Fit move_any(const Fit& fit);

    /// The source whose power is least certain, and that power in standard deviations.
    std::pair<Index, double> least_certain(const Scene& scene);

private:
    Scene with_free_direction(const Scene& scene);
    Scene with_split(const Scene& scene);
    RealVector along_grid(const Matrix& form, const Vector& gains);

    Fitter& fitter_;
    Assessor assessor_;
    PhaseGrid grid_;
};

/// The scene with errors on every channel, free to be fitted.
Scene imperfect(Scene scene, Index channels);

inline const Fit& better(const Fit& a, const Fit& b) {
    return b.deviance < a.deviance ? b : a;
}

/// A source whose power is so many standard deviations is there beyond doubt.
inline constexpr double kCertain = 5;

}  // namespace gr::coprime
