#include "gnuradio/coprime/scene.h"

#include <algorithm>
#include <limits>

namespace gr::coprime {

void Scene::add(double phase, double power) {
    const Index last = sources();
    phases.conservativeResize(last + 1);
    powers.conservativeResize(last + 1);
    phases[last] = phase;
    powers[last] = power;
}

void Scene::remove(Index source) {
    for (RealVector* values : {&phases, &powers}) {
        std::copy(values->begin() + source + 1, values->end(), values->begin() + source);
        values->conservativeResize(values->size() - 1);
    }
}

void Scene::sort() {
    for (Index k = 0; k < sources(); ++k) {
        const Index least = std::min_element(phases.begin() + k, phases.end()) - phases.begin();
        std::swap(phases[k], phases[least]);
        std::swap(powers[k], powers[least]);
    }
}

std::pair<Index, double> Scene::nearest(double phase) const {
    std::pair<Index, double> best{0, std::numeric_limits<double>::infinity()};
    for (Index k = 0; k < sources(); ++k) {
        const double offset = std::remainder(phases[k] - phase, 2 * kPi);
        if (std::abs(offset) < std::abs(best.second)) best = {k, offset};
    }
    return best;
}

void steer(const Eigen::VectorXi& positions, const RealVector& phases, Matrix& steering) {
    // One sine and cosine a source: the rest are powers of that step, by repeated squaring.
    steering.setOnes(positions.size(), phases.size());
    const int aperture = positions.maxCoeff();
    for (Index k = 0; k < phases.size(); ++k) {
        Complex step = std::polar(1.0, phases[k]);
        for (int bit = 1; bit <= aperture; bit *= 2, step *= step) {
            for (Index l = 0; l < positions.size(); ++l) {
                if (positions[l] & bit) steering(l, k) *= step;
            }
        }
    }
}

}  // namespace gr::coprime
