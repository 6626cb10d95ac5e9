#include "gnuradio/coprime/band/cuts.h"

#include <algorithm>

#include "gnuradio/coprime/band/pieces.h"
#include "gnuradio/coprime/band/runs.h"
#include "gnuradio/coprime/band/steps.h"

namespace gr::coprime {
namespace {

// Of a burst's coherence. The silence beside it holds its first ripples.
constexpr double kKeptInTime = 0.7;

// Of the power of the peaks on both sides.
constexpr float kValley = 0.01f;

// The middle of each deep valley, and the end. Skirts join strong signals of one bearing.
std::vector<Index> ends_of_peaks(const Worths& powers) {
    Worths after = powers;
    for (Index n = powers.size() - 1; n-- > 0;) after[n] = std::max(after[n], after[n + 1]);
    std::vector<Index> ends;
    float before = 0;
    for (Index n = 0, began = 0; n < powers.size(); ++n) {
        before = std::max(before, powers[n]);
        const bool is_low = powers[n] < kValley * std::min(before, after[n]);
        if (!is_low && began) ends.push_back((began + n) / 2);
        began = !is_low ? 0 : began ? began : n;
    }
    ends.push_back(powers.size());
    return ends;
}

// How many independent powers one slice of these bins holds: fewer if a signal dominates.
double steadiness(const Planes& sums, Index channels) {
    const RealVector total = sums.cast<double>().rowwise().sum();
    const RealVector powers = sums.topRows(channels).cast<double>().colwise().sum();
    const double squares = 2 * total.squaredNorm() - total.head(channels).squaredNorm();
    const double whole = std::pow(powers.sum(), 2);
    if (!(squares > 0)) return 0;
    return whole / squares * effective_count(whole / powers.squaredNorm()) / (1 + kOverlap);
}

}  // namespace

std::vector<Box> Cutter::in_frequency(const Box& box) const {
    const Planes sums = cells.sums(box);
    const Worths powers = sums.topRows(cells.channels).colwise().sum();
    const Worths snapshots = Worths::Constant(box.bins(), effective_count(box.slices()));
    std::vector<Box> parts;
    for (const auto& [low, high] :
         coherent_runs(sums, snapshots, {threshold, least, kOverlap, 0})) {
        Index start = 0;
        for (const Index end : ends_of_peaks(powers.segment(low, high - low))) {
            parts.push_back(box.between(box.low + low + start, box.low + low + end));
            start = end;
        }
    }
    return parts;
}

std::vector<Box> Cutter::in_time(const Box& box, bool is_known) const {
    const auto edges = steady_stretches(cells.powers(box).rowwise().sum().cast<double>(),
                                        steadiness(cells.sums(box), cells.channels));
    const Index count = edges.size() - 1;
    if (count == 1 && is_known) return {box};
    const auto span = [&](Index from, Index to) {
        return box.during(box.first + edges[from], box.first + edges[to]);
    };
    Planes totals(cells.channels * cells.channels, count);
    Worths snapshots(count);
    for (Index n = 0; n < count; ++n) {
        totals.col(n) = cells.total(span(n, n + 1)).cast<float>();
        snapshots[n] = effective_count(span(n, n + 1).slices()) * effective_count(box.bins());
    }
    auto runs = coherent_runs(totals, snapshots, {threshold, least, 0, kKeptInTime});
    std::sort(runs.begin(), runs.end());
    std::vector<Box> parts;
    Signature before;
    for (const auto& [from, to] : runs) {
        const Box part = span(from, to);
        const Signature signature(totals.middleCols(from, to - from).cast<double>().rowwise().sum(),
                                  snapshots.segment(from, to - from).sum());
        // A train of pulses stays whole.
        if (parts.empty() || part.first - parts.back().last > kFade ||
            signature.differs_from(before)) {
            parts.push_back(part);
            before = signature;
        }
        parts.back().last = part.last;
    }
    return parts;
}

void Cutter::refine(const Box& box, int cuts, std::vector<Box>& parts) const {
    for (const Box& part : cuts % 2 ? in_frequency(box) : in_time(box, true)) {
        const bool is_whole = part.slices() == box.slices() && part.bins() == box.bins();
        if (is_whole || cuts == 1) {
            parts.push_back(part);
        } else {
            refine(part, cuts - 1, parts);
        }
    }
}

}  // namespace gr::coprime
