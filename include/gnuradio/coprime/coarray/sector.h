// The directions to search.
#pragma once

#include <algorithm>
#include <cmath>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// An interval of directions. Kernels know a direction as its phase: the radians by which a
/// wave advances per unit of position, 2 pi spacing sin(angle). For an array that sees all round,
/// it is the angle itself.
struct Sector {
    double low = -kPi;
    double high = kPi;

    double centre() const { return (low + high) / 2; }

    /// Whether every phase has an alias inside, so that the sector has no edge.
    bool circular() const { return high - low >= 2 * kPi - 1e-9; }

    /// The alias of `phase` that lies nearest to the centre.
    double alias(double phase) const {
        return centre() + std::remainder(phase - centre(), 2 * kPi);
    }

    bool holds(double phase) const {
        return circular() || std::abs(alias(phase) - centre()) <= (high - low) / 2;
    }

    /// The direction inside the sector that lies nearest to `phase`.
    double confine(double phase) const { return std::clamp(alias(phase), low, high); }

    /// The sector with `margin` more on either side, and no direction in it twice.
    Sector widened(double margin) const {
        const double half = std::min((high - low) / 2 + margin, kPi);
        return {centre() - half, centre() + half};
    }
};

}  // namespace gr::coprime
