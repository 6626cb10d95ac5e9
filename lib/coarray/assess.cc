#include "gnuradio/coprime/coarray/assess.h"

#include "gnuradio/coprime/linalg/algebra.h"
#include "gnuradio/coprime/linalg/cholesky.h"

namespace gr::coprime {

Assessor::Assessor(const Eigen::VectorXi& positions)
    : positions_(positions.array() - positions.minCoeff()) {}

const Scene& Assessor::with_powers(const MatrixView& covariance, const RealVector& phases) {
    const Index channels = positions_.size(), sources = phases.size();
    const double total = covariance.diagonal().real().sum();
    scene_.phases = phases;
    scene_.noise = total / channels;

    steer(positions_, phases, steering_);
    multiply(covariance, steering_, product_);
    adjoint_.set_adjoint(steering_);
    adjoint_.times(steering_, gram_);
    adjoint_.times(product_, seen_);
    gram_.diagonal() *= 1 + kRidge;

    // Least squares gives the powers as those for no noise, less so much per unit of noise.
    normal_ = gram_.cwiseAbs2();
    scene_.powers = seen_.diagonal().real();
    per_noise_.setConstant(sources, channels);
    factorise(normal_.data(), sources);
    solve(normal_.data(), sources, scene_.powers.data());
    solve(normal_.data(), sources, per_noise_.data());

    double noise = (scene_.noise - scene_.powers.sum()) / (1 - per_noise_.sum());
    if (sources < channels) {  // what lies outside the sources' span is noise alone: far sharper
        invert(gram_);
        noise = (total - inner_product(gram_, seen_)) / (channels - sources);
    }
    scene_.noise = noise > 0 ? std::min(noise, scene_.noise) : 0;
    scene_.powers = (scene_.powers - scene_.noise * per_noise_).cwiseMax(0);
    steered_ = true;
    return scene_;
}

double Assessor::goodness(const MatrixView& covariance, const Scene& scene) {
    if (&scene != &scene_ || !steered_) {
        steer(positions_, scene.phases, steering_);
        steered_ = false;
    }
    weighted_ = scene.powers.asDiagonal() * steering_.adjoint();
    multiply(steering_, weighted_, residual_);
    residual_.diagonal().array() += scene.noise;
    residual_ -= covariance;
    return std::max(0.0, 1 - std::sqrt(squared_norm(residual_) / squared_norm(covariance)));
}

}  // namespace gr::coprime
