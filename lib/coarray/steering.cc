#include "gnuradio/coprime/coarray/steering.h"

#include <vector>

namespace gr::coprime {

void steer(const Eigen::VectorXi& positions, double phase, Complex* out) {
    // One sine and cosine a source: the rest are powers of that step, each the product of two.
    thread_local std::vector<Complex> storage;
    std::vector<Complex>& powers = storage;
    powers.resize(positions.maxCoeff() + 1);
    powers[0] = 1;
    powers[1] = std::polar(1.0, phase);
    for (size_t n = 2; n < powers.size(); ++n) powers[n] = powers[n / 2] * powers[n - n / 2];
    for (Index l = 0; l < positions.size(); ++l) out[l] = powers[positions[l]];
}

void steer(const Eigen::VectorXi& positions, const RealVector& phases, Matrix& steering) {
    steering.resize(positions.size(), phases.size());
    for (Index k = 0; k < phases.size(); ++k) steer(positions, phases[k], steering.col(k).data());
}

}  // namespace gr::coprime
