// Maximum likelihood from a given start, by damped Fisher scoring.
#pragma once

#include "gnuradio/coprime/coarray/sector.h"
#include "gnuradio/coprime/likelihood/model.h"

namespace gr::coprime {

/// On an imperfect array, what lies this far below the largest eigenvalue is not believed.
inline constexpr double kDynamicRange = 2e-3;

/// How many of the eigenvalues lie within that range.
inline Index believable(const RealVector& eigenvalues) {
    return (eigenvalues.array() > kDynamicRange * eigenvalues.maxCoeff()).count();
}

struct Fit {
    Scene scene;
    /// Twice the log likelihood that the scene falls short of a perfect fit, with the prior of its
    /// errors. For the right scene it is chi-squared.
    double deviance;
};

/// Fits scenes to one frame at a time. Powers are in units of the frame's mean channel power.
class Fitter {
public:
    Fitter(const Eigen::VectorXi& positions, Sector sector);

    void load(const MatrixView& covariance, double snapshots);

    /// Adds white noise of this power to the data and to every model alike. That biases nothing,
    /// and makes the fit indifferent to what is much weaker.
    void set_loading(double loading);

    /// The nearest maximum of the likelihood. Errors are fitted too if the scene has them.
    Fit fit(Scene scene);

    /// The deviance as a multiple of the most that chance explains. Above 1, the model is wrong.
    double misfit(const Fit& fit) const;

    /// Whether there are snapshots enough for misfit() to judge. If not, it is zero.
    bool can_judge() const { return snapshots_ > data_.rows(); }

    /// The variance of each parameter, in the order of Model, if gains and phases stray
    /// `error_scale` times as far as their prior has it.
    RealVector variances(const Scene& scene, double error_scale = 1);

    /// That factor, as the scene's own fitted errors show it.
    static double error_scale(const Scene& scene);

    /// The model, set to this scene.
    const Model& model(const Scene& scene);

    /// Those of the frame without loading, ascending.
    RealVector eigenvalues() const;

    const Matrix& data() const { return data_; }
    const Eigen::VectorXi& positions() const { return model_.positions(); }
    double scale() const { return scale_; }
    double snapshots() const { return snapshots_; }
    double loading() const { return loading_; }
    Sector sector() const { return sector_; }

    /// The phase from the peak of the physical array's beam to its first null.
    double beamwidth() const { return 2 * kPi / (positions().maxCoeff() + 1); }

    /// What chance explains of a deviance with so many degrees of freedom, in all but 0.1%.
    double tolerance(Index freedom) const;

private:
    double deviance(const Scene& scene);
    void inform(const Scene& scene);
    void linearise(const Scene& scene);
    bool solve_step(double damping);
    void take_step(const Scene& from, Scene& to) const;

    Model model_;
    Sector sector_;
    Matrix data_;
    double scale_ = 1, snapshots_ = 1, loading_ = 0;
    double least_cost_ = 0;  // that of a model equal to the data
    double inflation_ = 1;   // of the mean deviance over chi-squared, with few snapshots

    RealMatrix information_, system_;
    RealVector gradient_, lower_, upper_, step_, right_;
    Eigen::Array<bool, Eigen::Dynamic, 1> pinned_;
    Scene trial_;
};

}  // namespace gr::coprime
