#include "gnuradio/coprime/band/steps.h"

#include <algorithm>
#include <cmath>

namespace gr::coprime {
namespace {

// Levels are 1 dB apart, and one is the mean, so that a steady power has no reason to change.
constexpr double kLevelStep = 0.23;

// Of the mean power: a lower one is silence.
constexpr double kLeast = 1e-8;

// The log-likelihood that a step must gain. Chance gains so much once in some thousand powers.
constexpr double kPrice = 10;

}  // namespace

// Viterbi's algorithm, over the levels.
std::vector<Index> steady_stretches(const RealVector& powers, double worth) {
    const Index count = powers.size();
    if (!(powers.mean() > 0 && std::isfinite(powers.mean()))) return {0, count};
    const Eigen::ArrayXd relative = (powers.array() / powers.mean()).max(kLeast);
    const Index lowest = std::lround(std::log(relative.minCoeff()) / kLevelStep);
    const Index highest = std::lround(std::log(relative.maxCoeff()) / kLevelStep);
    const Index levels = highest - lowest + 1;
    const Eigen::ArrayXd logs = kLevelStep * Eigen::ArrayXd::LinSpaced(levels, lowest, highest);
    const Eigen::ArrayXd inverses = (-logs).exp();

    std::vector<double> costs(levels);
    std::vector<Index> began(levels), best_began(count);  // the last stretch of each best path
    double best = 0;
    for (Index t = 0; t < count; ++t) {
        const double stepped = best + kPrice;
        best = kInfinity;
        for (Index level = 0; level < levels; ++level) {
            began[level] = stepped < costs[level] ? t : began[level];
            costs[level] = std::min(costs[level], stepped) +
                           worth * (relative[t] * inverses[level] + logs[level]);
            best_began[t] = costs[level] < best ? began[level] : best_began[t];
            best = std::min(best, costs[level]);
        }
    }
    std::vector<Index> edges{count};
    while (edges.back() > 0) edges.push_back(best_began[edges.back() - 1]);
    std::reverse(edges.begin(), edges.end());
    return edges;
}

}  // namespace gr::coprime
