// The Gaussian model of an array's covariance, and its derivatives.
#pragma once

#include <vector>

#include "gnuradio/coprime/likelihood/scene.h"

namespace gr::coprime {

/// The covariance R of one scene at a time.
///
/// Parameters are in this order: phases, powers, the noise, then the scene's errors column by
/// column. The cost of data Rhat is log det R + tr(R^-1 Rhat), per snapshot.
class Model {
public:
    explicit Model(const Eigen::VectorXi& positions);

    /// Builds R + loading I and its inverse. False if that is not positive definite.
    bool set(const Scene& scene, double loading = 0);

    double cost(const Matrix& data) const;

    /// The Fisher information of one snapshot. `scene` must be the one last set.
    const RealMatrix& information(const Scene& scene);

    /// The gradient of the cost. Call it after information().
    const RealVector& gradient(const Matrix& data);

    const Eigen::VectorXi& positions() const { return positions_; }
    const Matrix& inverse() const { return inverse_; }
    const Vector& gains() const { return gains_; }

    /// The derivative of each source's steering vector with respect to its phase.
    auto slopes() const { return offsets_.asDiagonal() * steering_; }

private:
    // The derivative of R for any parameter but the noise: weight x y^H plus its adjoint, where
    // x and y are columns of the basis.
    struct Dyad {
        Index parameter, x, y;
        Complex weight;
    };

    void list_dyads(const Scene& scene);

    Eigen::VectorXi positions_;
    Vector offsets_;  // j times each position, measured from their mean
    Vector gains_;
    RealVector noise_shape_;
    Matrix steering_, weighted_, signal_, inverse_;
    double log_determinant_ = 0;

    std::vector<Dyad> dyads_;
    Index noise_parameter_ = 0;
    Matrix basis_, solved_, gram_, product_, explained_;
    RealMatrix information_;
    RealVector gradient_;
};

/// The diagonal of the inverse of an information matrix: the least variance of each parameter.
/// It is huge for one that the data cannot tell from the others.
RealVector variances(const RealMatrix& information);

}  // namespace gr::coprime
