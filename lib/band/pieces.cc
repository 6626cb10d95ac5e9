#include "gnuradio/coprime/band/pieces.h"

#include <cmath>

namespace gr::coprime {
namespace {

// Of the energy, on either side of the occupied bandwidth.
constexpr double kOutside = 0.005;

// Standard deviations of the square of the angle by which chance turns a signature.
constexpr double kChanceStds = 10;

// The square of the factor by which a rate may rise, beyond where it was measured.
constexpr double kRise = 9;

// A level that changes as slowly as the signature differs by no more than this between pieces.
constexpr double kLevelStep = 8;

// The first place at which the running sum reaches this share.
Index quantile(const RealVector& weights, double share) {
    double left = share * weights.sum();
    Index n = 0;
    while (n + 1 < weights.size() && (left -= weights[n]) > 0) ++n;
    return n;
}

RealVector places(Index count) {
    return RealVector::LinSpaced(count, 0, count - 1);
}

// `weights` are those of its steps from `start` on, and `total_before` sums so many of them.
template <typename Sum>
Extent extent_of(const Piece& piece, Index start, const RealVector& weights, Sum total_before) {
    const Index count = weights.size();
    const RealVector shares = weights / weights.sum(), steps = places(count);
    const double mean = shares.dot(steps), spread = shares.dot(steps.cwiseAbs2()) - mean * mean;
    Extent extent{start, start + count, start + mean, spread, 0, kInfinity};
    if (count < 2) return extent;

    const Index half = std::clamp<Index>(std::ceil(mean), 1, count - 1);
    const double share = shares.head(half).sum();
    if (!(share > 0 && share < 1)) return extent;
    const double apart = (mean - shares.head(half).dot(steps.head(half)) / share) / (1 - share);
    const RealVector before = total_before(half);
    const Signature early(before, piece.snapshots * share);
    const Signature late(piece.total - before, piece.snapshots * (1 - share));
    const double turn = early.from(late), chance = early.chance + late.chance;
    extent.rate = std::max(turn - 2 * chance, 0.0) / (apart * apart);
    extent.most_rate = (turn + chance) / (apart * apart);
    return extent;
}

// Both must show the change, or one must where chance hides it in the other. A blend of two
// transmitters changes fast too, but neither of them does.
double turn_between(const Extent& one, const Extent& other, bool is_skirt) {
    // Single steps show no rate. They were cut so fine because the signature turns at each.
    if (one.size() == 1 && other.size() == 1) return one.start == other.start ? 0 : kMostTurn;
    const double shown = is_skirt ? kInfinity : other.most_rate;
    const double rate = std::min({std::max(one.rate, other.rate), one.most_rate, shown});
    const double distance =
        std::pow(one.centre - other.centre, 2) + std::abs(one.spread - other.spread);
    return kRise * rate * distance;
}

// The slice at which the signature changes most, in units of chance; 0 if it is steady.
Index step_in(const Transform& cells, const Piece& piece) {
    const Box box = piece.box.between(piece.band.start, piece.band.end);
    Index best = 0;
    double most = 0;
    const auto consider = [&](Index slice, const RealVector& before) {
        const double share = double(slice - box.first) / box.slices();
        const Signature early(before, piece.snapshots * share);
        const Signature late(piece.total - before, piece.snapshots * (1 - share));
        const double weight = early.from(late) * share * (1 - share);
        if (weight > most && early.differs_from(late)) most = weight, best = slice;
    };
    RealVector before = RealVector::Zero(piece.total.size());
    for (Index from = box.first, to; (to = (from / kChunk + 1) * kChunk) < box.last; from = to) {
        consider(to, before += cells.total(box.during(from, to)));
    }
    for (Index step = kChunk / 2; best && step; step /= 2) {
        for (const Index slice : {best - step, best + step}) {
            if (box.first < slice && slice < box.last) {
                consider(slice, cells.total(box.during(box.first, slice)));
            }
        }
    }
    return best;
}

}  // namespace

Signature::Signature(const RealVector& total, double snapshots) {
    const Index channels = std::lround(std::sqrt(total.size()));
    const auto powers = total.head(channels), products = total.tail(total.size() - channels);
    const double squares = products.squaredNorm() + std::numeric_limits<double>::min();
    direction = products / std::sqrt(squares);
    energy = std::sqrt(2 * squares * channels / (channels - 1));
    // An entry's variance is R_ii R_jj / N. Of that, |R_ij|^2 / N only scales the signature.
    const double variances = (std::pow(powers.sum(), 2) - powers.squaredNorm()) / 2;
    chance = std::max(variances / squares - 1, 0.0) / std::max(snapshots - 1, snapshots / 2);
}

bool Signature::differs_from(const Signature& other) const {
    return from(other) > kDrift + most_by_chance(*this) + most_by_chance(other);
}

Piece::Piece(const Transform& transform, const Box& box, Index channel)
    : box(box), channel(channel) {
    const Index channels = transform.channels;
    const RealMatrix sums = transform.sums(box).cast<double>();
    const auto products = sums.bottomRows(sums.rows() - channels);
    spectrum = (products.transpose() * products.rowwise().sum()).cwiseMax(0).array() + 1e-200;

    const Index low = channel < 0 ? quantile(spectrum, kOutside) : 0;
    const Index bins = (channel < 0 ? quantile(spectrum, 1 - kOutside) + 1 : box.bins()) - low;
    const Box own = box.between(box.low + low, box.low + low + bins);
    const RealVector powers = sums.block(0, low, channels, bins).colwise().sum();
    total = sums.middleCols(low, bins).rowwise().sum();
    cells = box.slices() * bins;
    snapshots = effective_count(box.slices()) *
                effective_count(std::pow(powers.sum(), 2) / powers.squaredNorm());
    signature = {total, snapshots};
    spectrum *= signature.energy / spectrum.sum();
    envelope = transform.powers(own).rowwise().sum().cast<double>();

    band = extent_of(*this, own.low, spectrum.segment(low, bins), [&](Index n) -> RealVector {
        return sums.middleCols(low, n).rowwise().sum();
    });
    time = extent_of(*this, box.first, envelope, [&](Index n) {
        return transform.total(own.during(box.first, box.first + n));
    });
}

double most_by_chance(const Signature& signature) {
    return signature.chance * (1 + kChanceStds / std::sqrt(signature.direction.size() / 2.0));
}

double allowance(const Piece& source, const Piece& other, bool is_skirt) {
    double turn = turn_between(source.band, other.band, is_skirt) +
                  turn_between(source.time, other.time, is_skirt);
    if (is_skirt || source.band.gap(other.band) > 0 || source.time.gap(other.time) > 0) {
        turn = std::min(turn, kMostTurn);
    }
    const double step = source.density() / other.density();
    if (!is_skirt && std::max(step, 1 / step) > kLevelStep) turn = 0;
    return most_by_chance(source.signature) + kDrift + turn;
}

void add_pieces(const Transform& cells, const Box& box, Index channel, std::vector<Piece>& pieces) {
    Piece whole(cells, box, channel);
    if (const Index step = step_in(cells, whole)) {
        const Box early = box.during(box.first, step), late = box.during(step, box.last);
        if (!are_alike({cells, early, channel}, {cells, late, channel})) {
            add_pieces(cells, early, channel, pieces);
            return add_pieces(cells, late, channel, pieces);
        }
    }
    // The window spreads any signal over several cells.
    if (whole.snapshots > 1) pieces.push_back(std::move(whole));
}

}  // namespace gr::coprime
