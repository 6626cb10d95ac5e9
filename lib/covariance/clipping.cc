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
constexpr uint64_t kSparse = 16;  // samples for each pick
constexpr double kCertain = 12;   // a surprise that chance gives once in 100,000 times
constexpr double kSuspicious = 2;
constexpr double kFewestTies = 16;  // that can show where a rail is
constexpr double kHarmful = 0.002;  // a share of a channel's values on its rails

// In stretches.
constexpr int kAlert = 128;  // after one that touched a rail
constexpr int kPooled = 64;
constexpr int kRoutine = 2048;  // between close looks

PileUp glance(const Sample* samples, size_t count) {
    return HWY_DYNAMIC_DISPATCH(count_ties)(reinterpret_cast<const float*>(samples), 2 * count);
}

PileUp scrutinise(const Sample* samples, size_t count) {
    Tail upper, lower;
    add_to_tails(samples, count, upper, lower);
    return upper.pile_up() + lower.pile_up();
}

// That of the worst channel, or of all together if that is more.
template <typename Examine>
double surprise_of(size_t first, size_t end, size_t step, Examine examine) {
    PileUp all;
    double worst = 0;
    for (size_t c = first; c < end; c += step) {
        const PileUp pile = examine(c);
        worst = std::max(worst, pile.surprise());
        all = all + pile;
    }
    return std::max(worst, all.surprise());
}

}  // namespace

bool is_clipped(const Sample* samples, size_t count) {
    return scrutinise(samples, count).surprise() > kCertain;
}

ClipWatch::ClipWatch(size_t channels, uint64_t snapshots, uint64_t hop)
    : channels_(channels), snapshots_(snapshots), step_((kShortestStretch + hop - 1) / hop * hop) {
    restart();
}

void ClipWatch::restart() {
    position_ = clipped_until_ = picked_ = first_channel_ = 0;
    end_ = length_ = snapshots_;
    clipped_ = false;
    close_ = true;
    glances_ = pooled_ = alert_ = 0;
    sides_.assign(2 * channels_, Side());
}

void ClipWatch::look_closely(uint64_t sample) {
    if (sample <= end_ - length_) {
        close_ = true;
    } else {
        alert_ = std::max(alert_, 1);
    }
}

void ClipWatch::read(const Sample* const* streams, size_t first, size_t count) {
    const uint64_t start = end_ - length_, from = std::max(start, position_);
    const uint64_t zero = first - position_;  // where sample 0 would lie in the streams
    position_ += count;
    if (position_ <= from) return;
    if (close_) {
        for (size_t c = 0; c < channels_; ++c) {
            add_to_tails(streams[c] + (zero + from), position_ - from, sides_[2 * c].stretch,
                         sides_[2 * c + 1].stretch);
        }
    } else {
        pick(streams, zero + start);
    }
    if (position_ == end_) judge();
}

void ClipWatch::pick(const Sample* const* streams, uint64_t origin) {
    if (offsets_.empty()) scatter_picks();
    const size_t picks = offsets_.size();
    size_t last = position_ == end_ ? picks : picked_;
    while (last < picks && end_ - length_ + offsets_[last] < position_) ++last;
    for (size_t c = first_channel_; c < channels_; c += 2) {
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
}

// The picks are evenly spread, but each lies at random in its share, so that no tone aliases.
void ClipWatch::scatter_picks() {
    const size_t picks = std::min(length_ / kSparse, kMostPicks) / kWholeVectors * kWholeVectors;
    offsets_.resize(picks);
    picks_.resize(picks * channels_);
    std::minstd_rand random;
    for (size_t n = 0; n < picks; n += kRun) {
        const uint64_t from = n * length_ / picks, to = (n + kRun) * length_ / picks;
        offsets_[n] = from + random() % (to - from - 1);
        offsets_[n + 1] = offsets_[n] + 1;
    }
}

// So few values must pass two tests. The cheap one comes first.
double ClipWatch::surprise_of_picks() const {
    const size_t count = offsets_.size();
    const auto of_all = [&](auto examine) {
        return surprise_of(first_channel_, channels_, 2,
                           [&](size_t c) { return examine(picks_.data() + c * count, count); });
    };
    const double found = of_all(glance);
    return found > kSuspicious ? std::min(found, of_all(scrutinise)) : 0;
}

double ClipWatch::surprise(Tail Side::*tail) const {
    return surprise_of(0, channels_, 1, [&](size_t c) {
        return (sides_[2 * c].*tail).pile_up() + (sides_[2 * c + 1].*tail).pile_up();
    });
}

// A rail is known once it is certain by itself, and until a value passes it or the pile is gone.
void ClipWatch::pool() {
    const bool anew = pooled_++ % kPooled == 0;
    for (Side& side : sides_) {
        if (anew) side.pool = Tail();
        side.pool.add(side.stretch);
        const PileUp pile = side.pool.pile_up();
        const bool ample = pile.ties >= kFewestTies;
        const bool gone = ample && side.pool.peak() == side.rail && pile.ties < pile.expected;
        if (gone || side.stretch.peak() > side.rail) side.rail = NAN;
        if (ample && pile.surprise() > kCertain) side.rail = side.pool.peak();
    }
}

// That of the worst channel's values in the stretch.
double ClipWatch::share_on_rails() const {
    const auto hits = [](const Side& side) {
        return side.stretch.peak() == side.rail ? side.stretch.at_peak() : 0;
    };
    uint64_t most = 0;
    for (size_t c = 0; c < channels_; ++c) {
        most = std::max(most, hits(sides_[2 * c]) + hits(sides_[2 * c + 1]));
    }
    return most / (2.0 * length_);
}

void ClipWatch::judge_closely() {
    pool();
    const double found = surprise(&Side::stretch), share = share_on_rails();
    clipped_ = found > kCertain || share >= kHarmful;
    if (share > 0) alert_ = kAlert;
    if (std::max(found, surprise(&Side::pool)) > kSuspicious) alert_ = std::max(alert_, 1);
    for (Side& side : sides_) side.stretch = Tail();
    if (alert_ == 0) pooled_ = 0;
}

void ClipWatch::judge() {
    if (close_) {
        judge_closely();
    } else {
        const double found = surprise_of_picks();
        clipped_ = found > kCertain;
        if (found > kSuspicious) alert_ = 1;
    }
    if (clipped_) {
        clipped_until_ = end_;
        alert_ = kAlert;
    }
    glances_ = close_ ? 0 : glances_ + 1;
    close_ = alert_ > 0 || glances_ == kRoutine;
    alert_ = std::max(alert_ - 1, 0);

    if (channels_ > 1) first_channel_ ^= 1;
    picked_ = 0;
    end_ += step_;
    length_ = std::min(step_, std::max(snapshots_, 2 * kShortestStretch));
}

}  // namespace gr::coprime
#endif
