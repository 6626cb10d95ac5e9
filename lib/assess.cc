#include "gnuradio/coprime/assess.h"

#include <limits>

#include "gnuradio/coprime/algebra.h"
#include "gnuradio/coprime/cholesky.h"

namespace gr::coprime {
namespace {

constexpr double kRidge = 1e-10;  // keeps coincident directions solvable

// Scratch space that lasts, so that a frame allocates next to nothing.
thread_local Matrix steering, gram, product, projected;

// Turns `gram` = S^H S into its inverse.
void invert_gram() {
    gram.diagonal() *= 1 + kRidge;
    invert(gram);
}

}  // namespace

Scene with_powers(const Eigen::VectorXi& positions, const MatrixView& covariance,
                  const RealVector& phases) {
    const Index channels = positions.size(), sources = phases.size();
    const double total = covariance.diagonal().real().sum();
    Scene scene{phases, {}, total / channels, {}};
    if (sources == 0) return scene;

    steer(positions, phases, steering);
    multiply_adjoint(steering, steering, gram);
    multiply(covariance, steering, product);
    multiply_adjoint(steering, product, projected);

    // Least squares gives powers = without_noise - noise per_noise.
    RealMatrix normal = gram.cwiseAbs2();
    normal.diagonal() *= 1 + kRidge;
    RealVector without_noise = projected.diagonal().real();
    RealVector per_noise = RealVector::Constant(sources, channels);
    factorise(normal.data(), sources);
    solve(normal.data(), sources, without_noise.data());
    solve(normal.data(), sources, per_noise.data());

    if (sources < channels) {  // what lies outside the sources' span is noise alone: far sharper
        invert_gram();
        scene.noise =
            (total - gram.reshaped().dot(projected.reshaped()).real()) / (channels - sources);
    } else {
        scene.noise = (scene.noise - without_noise.sum()) / (1 - per_noise.sum());
    }
    scene.noise = scene.noise > 0 ? std::min(scene.noise, total / channels) : 0;
    scene.powers = (without_noise - scene.noise * per_noise).cwiseMax(0);
    return scene;
}

double goodness(const Eigen::VectorXi& positions, const MatrixView& covariance,
                const Scene& scene) {
    steer(positions, scene.phases, steering);
    projected = scene.powers.asDiagonal() * steering.adjoint();
    multiply(steering, projected, product);
    product.diagonal().array() += scene.noise;
    return std::max(0.0, 1 - (product - covariance).norm() / covariance.norm());
}

// On the virtual array, with s_k' the slope of a steering vector, b = its part outside the span of
// S and a = column k of S (S^H S)^-1, an error dZ moves phase k by Re(b^H dZ a) / (d_k |b|^2). That
// is linear in the error of the covariance, tr(B dR), whose variance is tr(B R B R) / Q.
RealVector music_variances(const MatrixView& combiner, const MatrixView& covariance,
                           const Scene& scene) {
    thread_local Matrix duals, slopes, outside, weights, forms;
    const Index size = combiner.cols() / 2 + 1, sources = scene.sources();
    const Index channels = covariance.rows();
    RealVector variances(sources);
    if (sources == 0) return variances;

    const Eigen::VectorXi positions = Eigen::VectorXi::LinSpaced(size, 0, size - 1);
    steer(positions, scene.phases, steering);
    multiply_adjoint(steering, steering, gram);
    invert_gram();
    multiply(steering, gram, duals);
    slopes = (positions.cast<double>() * Complex(0, 1)).asDiagonal() * steering;
    multiply_adjoint(steering, slopes, projected);
    multiply(duals, projected, outside);
    outside = slopes - outside;

    // The weight of each lag from 0 up, with that of its mirror image folded in.
    weights.resize(size, sources);
    for (Index k = 0; k < sources; ++k) {
        const auto a = duals.col(k), b = outside.col(k);
        for (Index n = 0; n < size; ++n) {
            weights(n, k) =
                a.head(size - n).dot(b.tail(size - n)) + b.head(size - n).dot(a.tail(size - n));
        }
    }
    weights.row(0) *= 0.5;
    multiply(combiner.rightCols(size), weights, forms);

    for (Index k = 0; k < sources; ++k) {
        const MatrixView half(forms.col(k).data(), channels, channels);
        projected = half + half.adjoint();  // 2 B
        multiply(projected, covariance, product);
        const double trace = product.cwiseProduct(product.transpose()).sum().real() / 4;
        const double slope = scene.powers[k] * outside.col(k).squaredNorm();
        variances[k] = slope > 0 ? std::max(trace, 0.0) / (slope * slope)
                                 : std::numeric_limits<double>::infinity();
    }
    return variances;
}

}  // namespace gr::coprime
