#include "gnuradio/coprime/likelihood/scene.h"

#include <algorithm>
#include <limits>
#include <vector>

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
    // One sine and cosine a source: the rest are powers of that step, each the product of two.
    thread_local std::vector<Complex> storage;
    std::vector<Complex>& powers = storage;
    powers.resize(positions.maxCoeff() + 1);
    powers[0] = 1;
    steering.resize(positions.size(), phases.size());
    for (Index k = 0; k < phases.size(); ++k) {
        powers[1] = std::polar(1.0, phases[k]);
        for (size_t n = 2; n < powers.size(); ++n) powers[n] = powers[n / 2] * powers[n - n / 2];
        for (Index l = 0; l < positions.size(); ++l) steering(l, k) = powers[positions[l]];
    }
}

}  // namespace gr::coprime
