// The outermost values of a channel, where a rail would show.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// How many values repeat a channel's largest or smallest one, and how many might without a rail.
struct PileUp {
    double ties = 0;
    double expected = 0;

    PileUp operator+(const PileUp& other) const {
        return {ties + other.ties, expected + other.expected};
    }

    /// The log likelihood ratio of Poisson counts; 0 unless the ties are well above the expected.
    double surprise() const {
        return ties > 2 * expected ? ties * std::log(ties / expected) - ties + expected : 0;
    }
};

/// The largest few distinct values, and how often each came. The order of arrival does not matter.
class Tail {
public:
    void add(float value, uint64_t count = 1);
    void add(const Tail& other);

    float peak() const { return values_[0]; }
    uint64_t at_peak() const { return counts_[0]; }

    /// Values below this one change nothing.
    float threshold() const { return values_.back(); }

    PileUp pile_up() const;

private:
    static constexpr size_t kLevels = 9;
    static constexpr float kNone = -HUGE_VALF;

    std::array<float, kLevels> values_{kNone, kNone, kNone, kNone, kNone,
                                       kNone, kNone, kNone, kNone};  // descending
    std::array<uint64_t, kLevels> counts_{};
};

/// Adds the samples' real and imaginary parts to `upper`, and their negatives to `lower`.
void add_to_tails(const Sample* samples, size_t count, Tail& upper, Tail& lower);

}  // namespace gr::coprime
