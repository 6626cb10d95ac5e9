// A piece of a signal, and the test of whether two pieces have one transmitter's signature.
//
// A signature here is the vector of a covariance's entries below the diagonal. Noise adds nothing
// to those, and sources add up in them. Multipath and motion change a transmitter's signature with
// frequency and time, and each piece shows how fast, by how far its own halves differ.
#pragma once

#include <array>
#include <vector>

#include "gnuradio/coprime/band/transform.h"

namespace gr::coprime {

/// Slices. A shorter silence is a fade.
inline constexpr Index kFade = 16;

/// The square of the angle by which one signal's signature drifts even in the open, as with the
/// wavelength and the channels' ripple.
inline constexpr double kDrift = 0.01;

/// The square of the widest angle by which a slow change is believed across a gap.
inline constexpr double kMostTurn = 0.4;

struct Signature {
    Signature() = default;
    Signature(const RealVector& total, double snapshots);

    RealVector direction;  ///< of length 1
    double energy = 0;     ///< of the one plane wave that would give it
    double chance = 0;     ///< the mean square of the angle by which chance has turned it

    /// The square of the angle between two.
    double from(const Signature& other) const {
        return (direction - other.direction).squaredNorm();
    }

    /// Whether they differ by more than drift and chance.
    bool differs_from(const Signature& other) const;
};

/// How a piece lies along frequency, in bins, or along time, in slices.
struct Extent {
    Index start, end;       ///< of 99% of its energy
    double centre, spread;  ///< the mean and the variance of its place
    double rate;            ///< the square of the angle by which the signature turns in one step
    double most_rate;       ///< the same, if it is as much as chance could hide

    Index size() const { return end - start; }

    /// Negative if they overlap.
    Index gap(const Extent& other) const {
        return std::max(start, other.start) - std::min(end, other.end);
    }
};

struct Piece {
    /// A fixed `channel` is taken whole. For -1, the bins at the ends that hold mostly noise are
    /// left out of the sums.
    Piece(const Transform& cells, const Box& box, Index channel);

    Box box;
    Index channel;
    RealVector total;
    RealVector spectrum;  ///< the signal's energy in each bin of the box
    RealVector envelope;  ///< the power in each slice
    double cells, snapshots;
    Signature signature;
    Extent band, time;

    /// The signal's energy in one cell.
    double density() const { return signature.energy / cells; }
};

/// The square of the angle by which chance, drift and a slow change may part the signatures of one
/// transmitter in these pieces. Chance in the second is left out: see `most_by_chance`.
/// A skirt is taken to change as its source does. Any other piece must show that change itself.
double allowance(const Piece& source, const Piece& other, bool is_skirt = false);

/// The square of an angle that chance hardly ever reaches.
double most_by_chance(const Signature& signature);

/// The test.
inline bool are_alike(const Piece& one, const Piece& other) {
    return one.signature.from(other.signature) <=
           allowance(one, other) + most_by_chance(other.signature);
}

/// Adds a box's piece; or its parts, if one transmitter follows another at the same power.
void add_pieces(const Transform& cells, const Box& box, Index channel, std::vector<Piece>& pieces);

}  // namespace gr::coprime
