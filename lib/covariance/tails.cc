#include "gnuradio/coprime/covariance/tails.h"

#include <algorithm>
#include <numeric>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "covariance/tails.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Offers the tail those of `sign` times the values that reach its threshold.
void sift(const float* values, size_t count, float sign, Tail& tail) {
    constexpr hn::CappedTag<float, 16> d;
    constexpr size_t kLanes = hn::MaxLanes(d);
    size_t n = 0;
    for (; n + kLanes <= count; n += kLanes) {
        const auto x = hn::Mul(hn::LoadU(d, values + n), hn::Set(d, sign));
        const auto reach = hn::Ge(x, hn::Set(d, tail.threshold()));
        if (hn::AllFalse(d, reach)) continue;
        float kept[kLanes];
        const size_t found = hn::CompressStore(x, reach, d, kept);
        for (size_t k = 0; k < found; ++k) tail.add(kept[k]);
    }
    for (; n < count; ++n) tail.add(sign * values[n]);
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(sift);

constexpr size_t kFewestLevels = 6;  // a signal with fewer is keyed, and may have any counts
constexpr double kChanceTies = 0.25;

}  // namespace

void Tail::add(float value, uint64_t count) {
    if (!(value >= threshold())) return;
    size_t place = 0;
    for (const float known : values_) place += known > value;
    if (values_[place] == value) {
        counts_[place] += count;
        return;
    }
    for (; place < kLevels; ++place) {
        std::swap(values_[place], value);
        std::swap(counts_[place], count);
    }
}

void Tail::add(const Tail& other) {
    for (size_t n = 0; n < kLevels; ++n) add(other.values_[n], other.counts_[n]);
}

// No unclipped signal crowds its peak more than a tone, of whose values a share proportional to
// sqrt(k) lies on the top k steps: the first holds 4 times the mean of the next eight, and 2.7
// times that of the next two, which are all that a slow tone may reach. A periodic or keyed signal
// without noise repeats its peak too, but like its other values.
PileUp Tail::pile_up() const {
    const size_t levels = kLevels - std::count(counts_.begin(), counts_.end(), 0);
    // A peak that stands far from the rest is silence beside an offset, or a pulse.
    if (levels < kFewestLevels || !(peak() - values_[1] < std::abs(peak()) / 2)) return {};
    const double others = std::accumulate(counts_.begin() + 1, counts_.end(), 0.0);
    const double far = others / (levels - 1), near = (counts_[1] + counts_[2]) / 2.0;
    return {at_peak() - 1.0, kChanceTies + std::max(4 * (far - 1), 2.7 * (near - 2))};
}

void add_to_tails(const Sample* samples, size_t count, Tail& upper, Tail& lower) {
    const float* parts = reinterpret_cast<const float*>(samples);
    HWY_DYNAMIC_DISPATCH(sift)(parts, 2 * count, 1, upper);
    HWY_DYNAMIC_DISPATCH(sift)(parts, 2 * count, -1, lower);
}

}  // namespace gr::coprime
#endif
