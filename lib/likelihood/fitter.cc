#include "gnuradio/coprime/likelihood/fitter.h"

#include <Eigen/Eigenvalues>
#include <limits>

#include "gnuradio/coprime/linalg/algebra.h"
#include "gnuradio/coprime/linalg/cholesky.h"

namespace gr::coprime {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Covariances arrive in single precision, so nothing weaker than this can be believed.
constexpr double kLeastLoading = 1e-6;

// The prior's standard deviation for each kind of Scene::Error: 1 dB, 6 degrees and 2 dB.
const Eigen::Array3d kErrorStds(0.115, 0.105, 0.46);

constexpr int kMaxIterations = 40;
constexpr double kConverged = 4e-3;  // in deviance: a step of about a twentieth of a sigma

auto prior_precisions(const Scene& scene) {
    return kErrorStds.square().inverse().transpose().replicate(scene.errors.rows(), 1);
}

}  // namespace

Fitter::Fitter(const Eigen::VectorXi& positions, Sector sector)
    : model_(positions), sector_(sector) {}

void Fitter::load(const MatrixView& covariance, double snapshots) {
    const Index size = covariance.rows();
    scale_ = covariance.diagonal().real().mean();
    data_ = covariance * (1 / scale_);
    loading_ = 0;
    set_loading(0);

    if (snapshots == snapshots_) return;
    snapshots_ = snapshots;
    inflation_ = 1;
    if (!can_judge()) return;
    // The mean log determinant of a Wishart matrix is a sum of digammas, here log(x - 1/2).
    double mean = 0;
    for (Index i = 0; i < size; ++i) mean -= 2 * snapshots * std::log1p(-(i + 0.5) / snapshots);
    inflation_ = mean / (size * size);
}

void Fitter::set_loading(double loading) {
    loading = std::max(loading, kLeastLoading);
    data_.diagonal().array() += loading - loading_;
    loading_ = loading;
    Matrix inverse = data_;
    least_cost_ = invert(inverse) + data_.rows();
    if (!std::isfinite(least_cost_) && loading < 10) set_loading(10 * loading);
}

Fit Fitter::fit(Scene scene) {
    double current = deviance(scene), damping = 1e-6;
    for (int iteration = 0; iteration < kMaxIterations && std::isfinite(current); ++iteration) {
        linearise(scene);
        for (bool first = true;; first = false, damping = std::max(10 * damping, 1e-2)) {
            // Where the model is far off there is no point in the last digits.
            const double promised = solve_step(damping) ? -gradient_.dot(step_) : -1;
            const double enough = kConverged + (can_judge() ? 2e-4 * current : 0);
            if ((promised >= 0 && promised < enough) || damping > 1e6) {
                return {std::move(scene), current};
            }
            take_step(scene, trial_);
            const double next = deviance(trial_);
            if (next < current) {
                std::swap(scene, trial_);
                current = next;
                if (first) damping = std::max(damping / 10, 1e-6);
                break;
            }
        }
    }
    return {std::move(scene), current};
}

double Fitter::tolerance(Index freedom) const {
    // Wilson and Hilferty's approximation to the quantile of chi-squared.
    const double count = std::max<Index>(freedom, 1), spread = 2 / (9 * count);
    const double root = 1 - spread + 3.09 * std::sqrt(spread);
    return inflation_ * count * root * root * root;
}

double Fitter::misfit(const Fit& fit) const {
    return can_judge() ? fit.deviance / tolerance(data_.size() - 2 * fit.scene.sources() - 1) : 0;
}

double Fitter::error_scale(const Scene& scene) {
    if (scene.perfect()) return 1;
    // A common gain, a common phase and a slope of phase cannot be seen, and were fitted as zero.
    const double seen = 2.0 * scene.errors.rows() - 3;
    const double sum = (scene.errors.array().square() * prior_precisions(scene)).leftCols(2).sum();
    return std::max(std::sqrt(sum / seen), 1e-4);
}

RealVector Fitter::variances(const Scene& scene, double error_scale) {
    model_.set(scene, loading_);
    inform(scene);
    if (!scene.perfect()) {
        information_.diagonal().segment(2 * scene.sources() + 1, 2 * scene.errors.rows()).array() +=
            (1 / (error_scale * error_scale) - 1) * prior_precisions(scene).leftCols(2).reshaped();
    }
    return coprime::variances(information_);
}

const Model& Fitter::model(const Scene& scene) {
    model_.set(scene, loading_);
    return model_;
}

RealVector Fitter::eigenvalues() const {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(data_, Eigen::EigenvaluesOnly);
    return solver.eigenvalues().array() - loading_;
}

double Fitter::deviance(const Scene& scene) {
    if (!model_.set(scene, loading_)) return kInfinity;
    const double prior =
        scene.perfect() ? 0 : (scene.errors.array().square() * prior_precisions(scene)).sum();
    return 2 * snapshots_ * (model_.cost(data_) - least_cost_) + prior;
}

void Fitter::inform(const Scene& scene) {
    information_ = snapshots_ * model_.information(scene);
    if (scene.perfect()) return;
    information_.diagonal().tail(scene.errors.size()).array() += prior_precisions(scene).reshaped();
}

// Half the deviance as a quadratic in the step, and the box in which the step must stay.
void Fitter::linearise(const Scene& scene) {
    inform(scene);
    gradient_ = snapshots_ * model_.gradient(data_);
    if (!scene.perfect()) {
        gradient_.tail(scene.errors.size()).array() +=
            (scene.errors.array() * prior_precisions(scene)).reshaped();
    }

    const Index sources = scene.sources();
    lower_.setConstant(gradient_.size(), -0.7);
    upper_.setConstant(gradient_.size(), 0.7);
    for (Index k = 0; k < sources; ++k) {
        lower_[k] = -beamwidth() / 4;
        upper_[k] = beamwidth() / 4;
        if (!sector_.circular()) {
            lower_[k] = std::max(lower_[k], sector_.low - scene.phases[k]);
            upper_[k] = std::min(upper_[k], sector_.high - scene.phases[k]);
        }
        lower_[sources + k] = -0.9 * scene.powers[k];
    }
    lower_[2 * sources] = -0.95 * scene.noise;
    upper_.segment(sources, sources + 1).setConstant(kInfinity);
}

// A parameter that would leave the box is pinned to its wall, and the others are solved anew.
bool Fitter::solve_step(double damping) {
    const Index size = gradient_.size();
    step_.setZero(size);
    pinned_.setConstant(size, false);
    for (int pass = 0; pass < 4; ++pass) {
        system_ = information_;
        system_.diagonal().array() = system_.diagonal().array() * (1 + damping) + 1e-12;
        right_ = -gradient_;
        for (Index i = 0; i < size; ++i) {
            if (pinned_[i]) right_ -= step_[i] * information_.col(i);
        }
        for (Index i = 0; i < size; ++i) {
            if (!pinned_[i]) continue;
            system_.row(i).setZero();
            system_.col(i).setZero();
            system_(i, i) = 1;
            right_[i] = step_[i];
        }
        if (!factorise(system_.data(), size)) return false;
        solve(system_.data(), size, right_.data());
        step_ = right_.cwiseMax(lower_).cwiseMin(upper_);
        if (step_ == right_) break;
        pinned_ = pinned_ || step_.array() != right_.array();
    }
    return true;
}

void Fitter::take_step(const Scene& from, Scene& to) const {
    const Index sources = from.sources();
    to = from;
    for (Index k = 0; k < sources; ++k) to.phases[k] = sector_.confine(from.phases[k] + step_[k]);
    to.powers += step_.segment(sources, sources);
    to.noise += step_[2 * sources];
    to.errors.reshaped() += step_.tail(from.errors.size());
}

}  // namespace gr::coprime
