// A frame's short-time transform, and the covariance of any box of it.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// A column for each unit, which is a bin or a stretch of time, in the layout of `survey`.
using Planes = Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Worths = Eigen::Array<float, 1, Eigen::Dynamic>;

/// Slices whose sums are kept. Their cells stay in the cache from the FFT to the sums.
inline constexpr Index kChunk = 32;

/// The squared correlation of neighbouring slices plus that of bins, which is about the same.
inline constexpr double kOverlap = 0.405;

/// The effective number of independent ones among so many slices, or bins, in a row.
inline double effective_count(double count) {
    return count * count / (count + kOverlap * (count - 1));
}

/// The slices from `first` and the bins from `low`, without `last` and `high`.
struct Box {
    Index first, last, low, high;

    Index slices() const { return last - first; }
    Index bins() const { return high - low; }
    Box during(Index from, Index to) const { return {from, to, low, high}; }
    Box between(Index from, Index to) const { return {first, last, from, to}; }
};

struct Transform {
    const Sample* values;  ///< by slice, channel and bin
    float* power;          ///< by slice and bin, summed over the channels
    const float* chunks;   ///< the survey of each `kChunk` slices
    Index slices, channels, bins;

    /// The sum of x x^H over the box's slices, for each of its bins.
    Planes sums(const Box& box) const;

    /// The same over all its cells.
    RealVector total(const Box& box) const;

    /// The mean over its slices of each bin's power.
    Worths spectrum(const Box& box) const;

    auto powers(const Box& box) const {
        return Eigen::Map<const Planes>(power, slices, bins)
            .block(box.first, box.low, box.slices(), box.bins());
    }
};

}  // namespace gr::coprime
