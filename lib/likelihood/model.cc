#include "gnuradio/coprime/likelihood/model.h"

#include <limits>

#include "gnuradio/coprime/linalg/algebra.h"
#include "gnuradio/coprime/linalg/cholesky.h"

namespace gr::coprime {

Model::Model(const Eigen::VectorXi& positions)
    : positions_(positions.array() - positions.minCoeff()),
      offsets_((positions_.cast<double>().array() - positions_.cast<double>().mean()) *
               Complex(0, 1)) {}

bool Model::set(const Scene& scene, double loading) {
    steer(positions_, scene.phases, steering_);
    gains_.setOnes(positions_.size());
    noise_shape_.setOnes(positions_.size());
    for (Index l = 0; l < scene.errors.rows(); ++l) {
        gains_[l] =
            std::exp(Complex(scene.errors(l, Scene::kLogGain), scene.errors(l, Scene::kPhase)));
        steering_.row(l) *= gains_[l];
        noise_shape_[l] = std::exp(scene.errors(l, Scene::kLogNoise));
    }
    weighted_ = scene.powers.asDiagonal() * steering_.adjoint();
    multiply(steering_, weighted_, signal_);

    inverse_ = signal_;
    inverse_.diagonal().array() += scene.noise * noise_shape_.array() + loading;
    log_determinant_ = invert(inverse_);
    return std::isfinite(log_determinant_);
}

double Model::cost(const Matrix& data) const {
    return log_determinant_ + inner_product(inverse_, data);
}

void Model::list_dyads(const Scene& scene) {
    const Index sources = scene.sources(), channels = scene.errors.rows();
    const Index slope = sources, unit = 2 * sources, signal = unit + channels;
    basis_.resize(positions_.size(), signal + channels);
    basis_.leftCols(sources) = steering_;
    basis_.middleCols(slope, sources) = slopes();
    basis_.middleCols(unit, channels).setIdentity();
    basis_.rightCols(channels) = signal_.leftCols(channels);

    noise_parameter_ = 2 * sources;
    dyads_.clear();
    for (Index k = 0; k < sources; ++k) {
        dyads_.push_back({k, slope + k, k, scene.powers[k]});
        dyads_.push_back({sources + k, k, k, 0.5});
    }
    for (Index l = 0; l < channels; ++l) {
        const auto parameter = [&](Index kind) {
            return noise_parameter_ + 1 + kind * channels + l;
        };
        const double noise = scene.noise * noise_shape_[l];
        dyads_.push_back({parameter(Scene::kLogGain), unit + l, signal + l, 1.0});
        dyads_.push_back({parameter(Scene::kPhase), unit + l, signal + l, Complex(0, 1)});
        dyads_.push_back({parameter(Scene::kLogNoise), unit + l, unit + l, noise / 2});
    }
}

// Entry (a, b) is tr(R^-1 dR_a R^-1 dR_b). For dyads that takes only their inner products.
const RealMatrix& Model::information(const Scene& scene) {
    list_dyads(scene);
    multiply(inverse_, basis_, solved_);
    multiply_adjoint(basis_, solved_, gram_);

    const auto count = static_cast<Index>(dyads_.size());
    information_.resize(count + 1, count + 1);
    const auto put = [&](Index a, Index b, double value) {
        information_(a, b) = information_(b, a) = value;
    };
    for (Index i = 0; i < count; ++i) {
        const Dyad& a = dyads_[i];
        for (Index k = 0; k <= i; ++k) {
            const Dyad& b = dyads_[k];
            const Complex sum = b.weight * gram_(a.y, b.x) * gram_(b.y, a.x) +
                                std::conj(b.weight) * gram_(a.y, b.y) * gram_(b.x, a.x);
            put(a.parameter, b.parameter, 2 * (a.weight * sum).real());
        }
        const Complex noisy = solved_.col(a.y).dot(noise_shape_.cwiseProduct(solved_.col(a.x)));
        put(a.parameter, noise_parameter_, 2 * (a.weight * noisy).real());
    }
    put(noise_parameter_, noise_parameter_,
        noise_shape_.dot(inverse_.cwiseAbs2().lazyProduct(noise_shape_)));
    return information_;
}

// Entry a is tr(R^-1 dR_a) - tr(R^-1 Rhat R^-1 dR_a).
const RealVector& Model::gradient(const Matrix& data) {
    multiply(data, solved_, explained_);
    gradient_.resize(information_.rows());
    for (const Dyad& a : dyads_) {
        const Complex residual = gram_(a.y, a.x) - solved_.col(a.y).dot(explained_.col(a.x));
        gradient_[a.parameter] = 2 * (a.weight * residual).real();
    }
    multiply(data, inverse_, product_);
    double& noise = gradient_[noise_parameter_] = 0;
    for (Index l = 0; l < inverse_.cols(); ++l) {
        noise += noise_shape_[l] * (inverse_(l, l) - inverse_.col(l).dot(product_.col(l))).real();
    }
    return gradient_;
}

RealVector variances(const RealMatrix& information) {
    // Powers and phases differ by many orders of magnitude, so the diagonal is scaled to one.
    const Index size = information.rows();
    const RealVector scale = information.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
    RealMatrix scaled = scale.asDiagonal() * information * scale.asDiagonal();
    scaled.diagonal().setConstant(1 + 1e-13);

    RealMatrix root(size, size);
    if (std::isnan(inverse_root(scaled.data(), size, root.data()))) {
        return RealVector::Constant(size, std::numeric_limits<double>::infinity());
    }
    return root.colwise().squaredNorm().transpose().cwiseProduct(scale.cwiseAbs2());
}

}  // namespace gr::coprime
