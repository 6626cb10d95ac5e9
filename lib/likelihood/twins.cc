#include "gnuradio/coprime/likelihood/twins.h"

#include <algorithm>

#include "gnuradio/coprime/likelihood/scene.h"

namespace gr::coprime {
namespace {

// Of the beam's peak, on the grid. A search does not mistake a lower lobe for the main one.
constexpr double kLikeness = 0.75;

// In beamwidths, to either side of a peak.
constexpr double kLobe = 0.5;

// More would be tried in vain: a bearing with so many twins is lost.
constexpr int kMostPeaks = 8;

// In standard deviations of the phases. Errors carry a source halfway to a twin so far off on one
// array in 160.
constexpr double kApart = 5;

}  // namespace

std::vector<Twin> twins(Response& response, const Direction& direction) {
    const Vector unit = response.steering(direction).normalized();
    RealVector heights = response.beam(unit);
    std::vector<Twin> found;
    Direction seen = direction;
    for (int peak = 0; peak < kMostPeaks; ++peak) {
        response.blank(heights, seen, kLobe);
        Index best;
        if (!(heights.maxCoeff(&best) > kLikeness * response.channels())) break;
        seen = response.point(best);
        const Direction top = response.peak(unit.lazyProduct(unit.adjoint()), seen);
        const auto is_known = [&](const Twin& twin) {
            return response.are_within(twin.direction, top, kLobe);
        };
        if (is_known({direction, 0}) || std::any_of(found.begin(), found.end(), is_known)) continue;
        const Vector other = response.steering(top);
        found.push_back({top, other.squaredNorm() - std::norm(unit.dot(other))});
    }
    return found;
}

bool is_confusable(const Twin& twin, const Options& options) {
    return options.sector.holds(twin.direction[0]) &&
           twin.gap < std::pow(kApart * options.error_stds[Scene::kPhase], 2);
}

bool has_twin(Response& response, const Direction& direction, const Options& options) {
    const std::vector<Twin> found = twins(response, direction);
    return std::any_of(found.begin(), found.end(),
                       [&](const Twin& twin) { return is_confusable(twin, options); });
}

}  // namespace gr::coprime
