// What goes with a set of directions: the powers, the noise and the fit.
#pragma once

#include "gnuradio/coprime/likelihood/scene.h"
#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {

class Assessor {
public:
    explicit Assessor(const Eigen::VectorXi& positions);

    /// Sources at these phases, with least-squares powers and noise, none below zero.
    const Scene& with_powers(const MatrixView& covariance, const RealVector& phases);

    /// 1 - |Rhat - R| / |Rhat| in the Frobenius norm, for a scene on a perfect array; at least 0.
    double goodness(const MatrixView& covariance, const Scene& scene);

private:
    Eigen::VectorXi positions_;
    Scene scene_;
    bool steered_ = false;  // whether steering_ is that of scene_
    Multiplier adjoint_;
    Matrix steering_, product_, gram_, seen_, weighted_, residual_;
    RealMatrix normal_;
    RealVector per_noise_;
};

}  // namespace gr::coprime
