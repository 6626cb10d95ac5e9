#include "gnuradio/coprime/covariance/clipping.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "covariance/clipping.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 16> d;
constexpr hn::RebindToSigned<decltype(d)> whole;
constexpr size_t kLanes = hn::MaxLanes(d);

template <typename Test>
HWY_INLINE int count_if(const float* values, size_t count, Test test) {
    auto sum = hn::Zero(whole);
    for (size_t n = 0; n < count; n += kLanes) {
        const auto hits = hn::RebindMask(whole, test(hn::LoadU(d, values + n)));
        sum = hn::Sub(sum, hn::VecFromMask(whole, hits));
    }
    return hn::GetLane(hn::SumOfLanes(whole, sum));
}

// The least difference between unlike values that lie close in memory: the converter's step, or
// more.
HWY_INLINE float least_step(const float* values, size_t count) {
    auto least = hn::Set(d, HUGE_VALF);
    for (size_t n = 0; n + 32 < count; n += kLanes) {
        for (const size_t apart : {16, 32}) {
            const auto gap =
                hn::AbsDiff(hn::LoadU(d, values + n), hn::LoadU(d, values + n + apart));
            least = hn::Min(least, hn::IfThenElse(hn::Eq(gap, hn::Zero(d)), least, gap));
        }
    }
    return hn::GetLane(hn::MinOfLanes(d, least));
}

// `count` is a multiple of 16.
PileUp count_ties(const float* values, size_t count) {
    auto low = hn::LoadU(d, values), high = low;
    for (size_t n = kLanes; n < count; n += kLanes) {
        low = hn::Min(low, hn::LoadU(d, values + n));
        high = hn::Max(high, hn::LoadU(d, values + n));
    }
    low = hn::MinOfLanes(d, low);
    high = hn::MaxOfLanes(d, high);
    const int at_rails = count_if(
        values, count, [&](auto x) HWY_ATTR { return hn::Or(hn::Eq(x, low), hn::Eq(x, high)); });
    // An extreme of 0 is silence beside an offset.
    if (at_rails <= 2 || hn::GetLane(low) == 0 || hn::GetLane(high) == 0) return {};

    // No unclipped signal crowds its peak more than a tone does, of whose values a share
    // proportional to sqrt(k) lies on the top k steps.
    const float step = least_step(values, count);
    const float steps = std::floor((hn::GetLane(high) - hn::GetLane(low)) / 16 / step);
    if (!(steps >= 1)) return {};
    const auto depth = hn::Set(d, static_cast<float>((steps + 0.5) * step));
    const auto floor = hn::Add(low, depth), ceiling = hn::Sub(high, depth);
    const int near = count_if(values, count, [&](auto x) HWY_ATTR {
        return hn::Or(hn::Lt(x, floor), hn::Gt(x, ceiling));
    });
    const double inside = std::max(near - at_rails, 0) + 1;
    return {at_rails - 2.0, 0.5 + inside / (std::sqrt(steps + 1.0) - 1)};
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(count_ties);

constexpr size_t kWholeVectors = 8;  // samples
constexpr size_t kRun = 2;           // neighbours are picked together, for the price of one
constexpr uint64_t kMostPicks = 1024;
constexpr uint64_t kSparse = 16, kDense = 4;  // samples for each pick
constexpr double kCertain = 12;               // a surprise that chance gives once in 100,000 times
constexpr double kSuspicious = 2;
constexpr int kAlert = 16;  // stretches after one that clipped

PileUp glance(const Sample* samples, size_t count) {
    return HWY_DYNAMIC_DISPATCH(count_ties)(reinterpret_cast<const float*>(samples), 2 * count);
}

// A periodic or keyed signal without noise repeats its peak too, but like all its other values.
PileUp scrutinise(const Sample* samples, size_t count) {
    const float* parts = reinterpret_cast<const float*>(samples);
    if (!std::all_of(parts, parts + 2 * count, [](float x) { return std::isfinite(x); })) return {};
    PileUp pile = glance(samples, count);
    if (pile.ties == 0) return pile;
    std::vector<float> values(parts, parts + 2 * count);
    std::sort(values.begin(), values.end());
    const auto first = std::upper_bound(values.begin(), values.end(), values.front());
    const auto last = std::lower_bound(first, values.end(), values.back());
    const double others = last - first, levels = std::unique(first, last) - first;
    if (levels < 4) return {};
    pile.expected = std::max(pile.expected, 4 * (others / levels - 1));
    return pile;
}

}  // namespace

double PileUp::surprise() const {
    return ties > 2 * expected ? ties * std::log(ties / expected) - ties + expected : 0;
}

bool is_clipped(const Sample* samples, size_t count) {
    count -= count % kWholeVectors;
    return count > 0 && scrutinise(samples, count).surprise() > kCertain;
}

ClipWatch::ClipWatch(size_t channels, uint64_t snapshots, uint64_t hop)
    : channels_(channels), snapshots_(snapshots), step_((kShortestStretch + hop - 1) / hop * hop) {
    restart();
}

void ClipWatch::restart() {
    position_ = clipped_until_ = 0;
    clipped_ = false;
    alert_ = 0;
    first_channel_ = 0;
    channel_step_ = 1;
    end_ = snapshots_;
    plan(snapshots_, 1);
}

void ClipWatch::read(const Sample* const* streams, size_t first, size_t count) {
    const uint64_t start = end_ - length_, origin = start + first - position_;
    position_ += count;
    const size_t picks = offsets_.size();
    size_t last = position_ == end_ ? picks : picked_;
    while (last < picks && start + offsets_[last] < position_) ++last;
    for (size_t c = first_channel_; c < channels_; c += channel_step_) {
        const Sample* stream = streams[c];
        const uint64_t* offsets = offsets_.data();
        Sample* out = picks_.data() + c * picks;
        size_t n = picked_;
        if (n % kRun && n < last) out[n] = stream[origin + offsets[n]], ++n;
        for (; n + kRun <= last; n += kRun) {
            std::memcpy(out + n, stream + (origin + offsets[n]), kRun * sizeof(Sample));
        }
        if (n < last) out[n] = stream[origin + offsets[n]];
    }
    picked_ = last;
    if (position_ == end_) judge();
}

// The picks are evenly spread, but each lies at random in its share, so that no tone aliases.
void ClipWatch::plan(uint64_t length, uint64_t samples_per_pick) {
    const size_t picks =
        std::min(length / samples_per_pick, kMostPicks) / kWholeVectors * kWholeVectors;
    picked_ = 0;
    if (length == length_ && picks == offsets_.size()) return;
    length_ = length;
    offsets_.resize(picks);
    picks_.resize(picks * channels_);
    std::minstd_rand random;
    for (size_t n = 0; n < picks; n += kRun) {
        const uint64_t from = n * length / picks, to = (n + kRun) * length / picks;
        offsets_[n] = from + random() % (to - from - 1);
        offsets_[n + 1] = offsets_[n] + 1;
    }
}

// That of the worst channel, or of all together if that is more.
template <typename Examine>
double ClipWatch::surprise(Examine examine) const {
    const size_t count = offsets_.size();
    PileUp all;
    double worst = 0;
    for (size_t c = first_channel_; c < channels_ && count > 0; c += channel_step_) {
        const PileUp pile = examine(picks_.data() + c * count, count);
        worst = std::max(worst, pile.surprise());
        all.ties += pile.ties;
        all.expected += pile.expected;
    }
    return std::max(worst, all.surprise());
}

void ClipWatch::judge() {
    const double found = surprise(glance) > kSuspicious ? surprise(scrutinise) : 0;
    clipped_ = found > kCertain;
    if (clipped_) clipped_until_ = end_;
    alert_ = clipped_ ? kAlert : std::max(alert_ - 1, found > kSuspicious ? 1 : 0);

    channel_step_ = alert_ > 0 || channels_ == 1 ? 1 : 2;
    first_channel_ = (first_channel_ + 1) & (channel_step_ - 1);
    end_ += step_;
    plan(std::min(step_, std::max(snapshots_, 2 * kShortestStretch)),
         alert_ > 0 ? kDense : kSparse);
}

}  // namespace gr::coprime
#endif
