#include "gnuradio/coprime/band/runs.h"

#include <algorithm>
#include <cmath>

#include "gnuradio/coprime/band/pieces.h"

namespace gr::coprime {
namespace {

// Of the strongest unit's power. The window's sidelobes lie below it, and are coherent too.
constexpr float kDynamicRange = 1e-8f;

// A run goes on while its signature shows at half of so many standard deviations. A unit of noise
// costs it the square of this.
constexpr double kVisible = 3;

// The log-likelihood that a run may lose before it gives up: a little more than one such unit.
constexpr double kPatience = 12;

// A unit is another signal's if more of it is unexplained than chance allows, by this many
// standard deviations, and than a signature drifts.
constexpr double kForeignStds = 7;

Planes normalised(const Eigen::Ref<const Planes>& sums, Index channels) {
    const auto powers = sums.topRows(channels);
    const float loading =
        std::max(kDynamicRange * powers.maxCoeff(), std::numeric_limits<float>::min());
    const Planes scales = (powers + loading).sqrt().inverse();
    Planes result(sums.rows() - channels, sums.cols());
    for (Index row = 0, plane = 0; row < channels; ++row) {
        for (Index n = 0; n < 2 * row; ++n, ++plane) {
            result.row(plane) = sums.row(channels + plane) * scales.row(row) * scales.row(n / 2);
        }
    }
    return result;
}

// The sums of the first and second column, of the third and fourth, and so on.
Planes separate_pairs(const Planes& planes) {
    Planes result(planes.rows(), (planes.cols() + 1) / 2);
    for (Index row = 0; row < planes.rows(); ++row) {
        const float* from = &planes(row, 0);
        float* to = &result(row, 0);
        for (Index n = 0; n < planes.cols() / 2; ++n) to[n] = from[2 * n] + from[2 * n + 1];
        if (planes.cols() % 2) to[result.cols() - 1] = from[planes.cols() - 1];
    }
    return result;
}

class RunFinder {
public:
    RunFinder(const Eigen::Ref<const Planes>& sums, const Worths& worths, const RunOptions& options)
        : channels_(std::lround(std::sqrt(sums.rows()))),
          pairs_(channels_ * (channels_ - 1) / 2.0),
          options_(options),
          weighted_(sums.rows() - channels_ + 1, sums.cols()),
          is_free_((worths > 0).transpose()) {
        const Planes coherences = normalised(sums, channels_);
        weighted_ << coherences.rowwise() * worths, worths;
        coherences_ = coherences;
    }

    // Narrow signals are taken first, so that a wide window cannot join two of them.
    std::vector<std::pair<Index, Index>> find() {
        seed(weighted_, 1, 1);
        Planes halved;
        for (Index step = 1; step < weighted_.cols(); step *= 2) {
            const Planes& level = step == 1 ? weighted_ : halved;
            const Index count = level.cols() - 1;
            seed(level.leftCols(count) + level.rightCols(count), step, 2 * step);
            halved = separate_pairs(level);
        }
        return runs_;
    }

private:
    // Some units' coherences, each times its worth, and in the last row their worth.
    using Total = Eigen::VectorXf;

    // Against noise, for one source that gives every pair of channels this coherence.
    double likelihood_ratio(double coherence, double snapshots) const {
        const double rho = std::min(coherence, 1 - 1e-6), others = channels_ - 1;
        return -(snapshots - 1) * (std::log1p(others * rho) + others * std::log1p(-rho));
    }

    template <typename Windows>
    void seed(const Windows& windows, Index step, Index width) {
        Worths squares = Worths::Zero(windows.cols());
        for (Index row = 0; row < windows.rows() - 1; ++row) squares += windows.row(row).square();
        const double dependence = 1 + options_.overlap * (1 - 1.0 / width);
        const Worths worths = windows.row(windows.rows() - 1);
        const Worths coherences = (squares / pairs_).sqrt() / worths.max(1e-9f);
        std::vector<std::pair<double, Index>> seeds;
        for (Index n = 0; n < windows.cols(); ++n) {
            const double rho = coherences[n], snapshots = worths[n] / dependence;
            // The left side over 1 - rho is more than the ratio, and needs no logarithm.
            if (snapshots * pairs_ * rho * rho < options_.threshold * (1 - rho)) continue;
            const double ratio = likelihood_ratio(rho, snapshots);
            if (rho > options_.least && ratio > options_.threshold) seeds.emplace_back(-ratio, n);
        }
        std::sort(seeds.begin(), seeds.end());
        for (const auto& [order, n] : seeds) {
            Index first = n * step, last = std::min(first + width, is_free_.size()) - 1;
            if (!is_free_.segment(first, last + 1 - first).all()) continue;
            Total total = windows.col(n);
            while (extend(first, -1, total) + extend(last, 1, total) > 0) continue;
            is_free_.segment(first, last + 1 - first) = false;
            runs_.emplace_back(first, last + 1);
        }
    }

    // Moves one end of a run to the nearest place that fits it better. Says by how many units.
    Index extend(Index& end, Index way, Total& total) const {
        const Index planes = coherences_.rows();
        const double length = total.head(planes).norm(), size = length / total[planes];
        double score = 0;
        for (Index n = end + way; n >= 0 && n < is_free_.size() && is_free_[n]; n += way) {
            const double along = total.head(planes).dot(coherences_.col(n)) / length;
            const double whole = coherences_.col(n).squaredNorm(), worth = weighted_(planes, n);
            const double variance = 1 / worth + std::pow(along / size, 2) / total[planes];
            const double chance = variance * (pairs_ + kForeignStds * std::sqrt(pairs_));
            if (whole - along * along > std::max(chance, kDrift * whole)) break;

            const double least = std::max({options_.least * std::sqrt(pairs_), options_.kept * size,
                                           kVisible / std::sqrt(worth)});
            const double sought = std::min(size, least);
            score += worth * sought * (2 * along - sought);
            if (score < -kPatience) break;
            if (score > 0) {
                for (Index unit = n; unit != end; unit -= way)
                    total += weighted_.col(unit).matrix();
                return std::abs(n - std::exchange(end, n));
            }
        }
        return 0;
    }

    Index channels_;
    double pairs_;
    RunOptions options_;
    Planes weighted_;
    Eigen::MatrixXf coherences_;  // a unit's lie together here
    Eigen::Array<bool, Eigen::Dynamic, 1> is_free_;
    std::vector<std::pair<Index, Index>> runs_;
};

}  // namespace

std::vector<std::pair<Index, Index>> coherent_runs(const Eigen::Ref<const Planes>& sums,
                                                   const Worths& worths,
                                                   const RunOptions& options) {
    return RunFinder(sums, worths, options).find();
}

}  // namespace gr::coprime
