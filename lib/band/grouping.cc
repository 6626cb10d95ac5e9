#include "gnuradio/coprime/band/grouping.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::coprime {
namespace {

// A null within one spectrum is no wider than so many bins, or this share of the narrower side.
constexpr Index kNullBins = 2;
constexpr double kNullShare = 0.25;

// Of a signal's greatest density. Below the first are its skirts, and below the second a piece
// would add mostly noise to its covariance.
constexpr double kSkirt = 0.03, kUseful = 0.25;

// The slices that one sample shows in.
constexpr Index kWindow = 4;

// Keying gives the widest skirts: E B / (2 pi^2 f^2) in one hertz, for the energy E and the symbol
// rate B. This is the factor of E B / f^2 that fading can raise them to.
constexpr double kMask = 0.06;

// Of a signal's density: the most that it has where it goes on under another.
constexpr double kMostUnder = 2;

// A skirt is no denser than so many times the median power on its way.
constexpr double kOverTheWay = 2;

// Snapshots for each antenna, without which a fit cannot be tested.
constexpr double kLeastSnapshots = 4;

// The powers of tones that share one constant envelope have a lower correlation than the first,
// and than so many standard deviations of chance.
constexpr double kAlternating = -0.5, kAlternatingStds = -5;
constexpr Index kMostShift = 16;  // between them, in widths of a tone

Index widest_null(const Piece& one, const Piece& other) {
    return std::max<Index>(kNullBins, kNullShare * std::min(one.band.size(), other.band.size()));
}

bool touch(const Piece& one, const Piece& other) {
    return one.time.gap(other.time) <= kFade && one.band.gap(other.band) <= widest_null(one, other);
}

// As the tones of FSK do.
bool alternate(const Piece& one, const Piece& other) {
    const Index first = std::max(one.time.start, other.time.start);
    const Index count = -one.time.gap(other.time);
    if (count <= kAlternatingStds * kAlternatingStds) return false;
    const auto a = one.envelope.segment(first - one.time.start, count);
    const auto b = other.envelope.segment(first - other.time.start, count);
    const auto covariance = [&](const auto& x, const auto& y) {
        return x.dot(y) - x.sum() * y.mean();
    };
    return covariance(a, b) / std::sqrt(covariance(a, a) * covariance(b, b)) <
           std::min(kAlternating, kAlternatingStds / std::sqrt(count));
}

// Whether what lies between two pieces is loud enough to hide the fainter one.
bool go_on_under(const Transform& cells, const Piece& one, const Piece& fainter) {
    const auto [first, last] = std::minmax(
        {std::max(one.time.start, fainter.time.start), std::min(one.time.end, fainter.time.end)});
    const auto [low, high] = std::minmax(
        {std::max(one.band.start, fainter.band.start), std::min(one.band.end, fainter.band.end)});
    const Box between{first, last, low, high};
    const float level = fainter.envelope.sum() / fainter.cells - fainter.density() / 2;
    if (one.time.gap(fainter.time) < 0) {
        return (cells.spectrum(between) < level).count() <= widest_null(one, fainter);
    }
    return (cells.powers(between).rowwise().mean() < level).count() <= kFade;
}

bool are_one_signal(const Transform& cells, const Piece& one, const Piece& fainter) {
    if (one.channel != fainter.channel) return false;
    if (touch(one, fainter)) return are_alike(one, fainter);
    const bool is_beside = one.time.gap(fainter.time) < 0;
    const Index most_shift = std::min(kMostShift * one.band.size(), cells.bins / 4);
    if (is_beside && one.band.gap(fainter.band) <= most_shift &&
        one.signature.from(fainter.signature) < kMostTurn && alternate(one, fainter)) {
        return true;
    }
    const auto is_near = [](const Extent& a, const Extent& b) {
        return a.gap(b) <= a.size() + b.size();
    };
    return (is_beside ? is_near(one.band, fainter.band)
                      : one.band.gap(fainter.band) < 0 && is_near(one.time, fainter.time)) &&
           are_alike(one, fainter) && go_on_under(cells, one, fainter);
}

// Pieces that are one signal's.
struct Signal {
    std::vector<Piece*> pieces;  // the strongest first
    Box box, occupied;
    double energy = 0;
    bool is_own = true;  // and not just what others leak

    const Piece& core() const { return *pieces[0]; }

    // The most that its skirts and key clicks can put into a piece, if that is over `least`.
    double mask(const Transform& cells, const Piece& piece, double least) const {
        const Index shared = std::min(piece.box.last, occupied.last + kWindow) -
                             std::max(piece.box.first, occupied.first - kWindow);
        if (shared <= 0) return 0;
        if (2 * shared <
            std::min(piece.box.slices(), occupied.slices())) {  // it ends or begins there
            const bool is_in_band =
                piece.band.start < occupied.high && occupied.low < piece.band.end;
            return is_in_band * energy * shared / occupied.slices();
        }
        const double half = occupied.bins() / 2.0, middle = occupied.low + half;
        // The two ends of a sampled band meet.
        const double centre =
            middle + cells.bins * std::round((piece.band.centre - middle) / cells.bins);
        const auto beyond = [&](double bin) {  // the share that lies above it
            const double far = std::abs(bin - centre);
            const double share = far > half ? 2 * half / far : 4 - 2 * far / half;
            return kMask * (bin > centre ? share : 8 - share);
        };
        const double most = energy * (beyond(piece.band.start) - beyond(piece.band.end));
        if (most <= least) return 0;
        const Box way = piece.box.between(std::min(occupied.high, piece.band.end),
                                          std::max(occupied.low, piece.band.start));
        const bool is_under_noise = most < piece.envelope.sum() - piece.signature.energy;
        if (way.bins() <= 0 || centre != middle || is_under_noise) return most;
        Worths powers = cells.spectrum(way);
        std::nth_element(powers.begin(), powers.begin() + way.bins() / 2, powers.end());
        return std::min(most, kOverTheWay * powers[way.bins() / 2] * piece.cells);
    }

    const Piece& nearest(const Piece& piece) const {
        const auto distance = [&](const Piece* own) {
            return std::max<Index>(own->band.gap(piece.band), 0) +
                   std::max<Index>(own->time.gap(piece.time), 0) +
                   0.01 * std::abs(own->time.centre - piece.time.centre);
        };
        return **std::min_element(pieces.begin(), pieces.end(),
                                  [&](auto a, auto b) { return distance(a) < distance(b); });
    }

    // The most energy that it can have in a piece by going on into it.
    double under(const Piece& piece) const {
        const Index reach = piece.box.bins() + kNullBins;
        if (piece.box.low > box.high + reach || box.low > piece.box.high + reach) return 0;
        double most = 0;
        for (const Piece* own : pieces) {
            if (own->channel == piece.channel && touch(*own, piece)) {
                most = std::max(most, kMostUnder * own->density() * piece.cells);
            }
        }
        return most;
    }
};

Box around(const Box& one, const Box& other) {
    return {std::min(one.first, other.first), std::max(one.last, other.last),
            std::min(one.low, other.low), std::max(one.high, other.high)};
}

Box occupied_by(const Piece& piece) {
    return piece.box.between(piece.band.start, piece.band.end);
}

// The pieces come by falling density. A skirt joins no signal, and so does not join two.
std::vector<Signal> signals_of(const Transform& cells, std::vector<Piece>& pieces) {
    std::vector<size_t> parents(pieces.size());
    std::iota(parents.begin(), parents.end(), 0);
    const auto densest = [&](size_t n) {
        while (parents[n] != n) n = parents[n] = parents[parents[n]];
        return n;
    };
    for (size_t n = 0; n < pieces.size(); ++n) {
        for (size_t m = n; m-- > 0 && pieces[n].density() >= kSkirt * pieces[m].density();) {
            const auto [peak, other] = std::minmax({densest(m), densest(n)});
            if (peak != other && pieces[n].density() >= kSkirt * pieces[peak].density() &&
                are_one_signal(cells, pieces[m], pieces[n])) {
                parents[other] = peak;
            }
        }
    }
    std::vector<Signal> signals(pieces.size());
    for (size_t n = 0; n < pieces.size(); ++n) {
        Piece& piece = pieces[n];
        Signal& signal = signals[densest(n)];
        const bool is_first = signal.pieces.empty();
        signal.box = is_first ? piece.box : around(signal.box, piece.box);
        signal.occupied =
            around(is_first ? occupied_by(piece) : signal.occupied, occupied_by(piece));
        signal.energy += piece.signature.energy;
        signal.pieces.push_back(&piece);
        if (piece.signature.energy > signal.core().signature.energy) {
            std::swap(signal.pieces.front(), signal.pieces.back());
        }
    }
    std::stable_sort(signals.begin(), signals.end(),
                     [](const Signal& a, const Signal& b) { return a.energy > b.energy; });
    while (!signals.empty() && signals.back().pieces.empty()) signals.pop_back();
    return signals;
}

// Gives each piece at least its signal's mean rates, since its own halves may agree by accident.
void share_rates(const Signal& signal) {
    for (const auto along : {&Piece::band, &Piece::time}) {
        double mean = 0;
        for (const Piece* piece : signal.pieces) {
            mean += (piece->*along).rate * piece->signature.energy / signal.energy;
        }
        for (Piece* piece : signal.pieces) {
            Extent& extent = piece->*along;
            extent.rate = std::max(extent.rate, mean);
            extent.most_rate = std::max(extent.most_rate, mean);
        }
    }
}

// What another signal may add to a piece. The shares are of the piece's energy.
struct Leak {
    Signal* signal;
    const Piece* source;
    double as_skirt, most, share = 0;
};

// The test for a piece that may hold two transmitters: each explains what it can.
bool explain(const Piece& piece, std::array<Leak, 2>& leaks) {
    RealVector rest = piece.signature.direction;
    for (int round = 0; round < 16; ++round) {
        Leak& leak = leaks[round % 2];
        const RealVector& direction = leak.source->signature.direction;
        const double step = std::clamp(direction.dot(rest), -leak.share, leak.most - leak.share);
        rest -= step * direction;
        leak.share += step;
    }
    double allowed = most_by_chance(piece.signature);
    for (const Leak& leak : leaks) {
        const bool is_skirt = leak.share <= leak.as_skirt;
        allowed += leak.share * leak.share * allowance(*leak.source, piece, is_skirt);
    }
    // With too few snapshots any signature would do, but the energy must still be there.
    return rest.squaredNorm() <= allowed && leaks[0].most + leaks[1].most >= 1;
}

// Whether a signal is only a skirt, a click or an overlap of others. Those then reach over it.
bool is_leak(const Transform& cells, const Signal& signal, std::vector<Signal>& signals) {
    const Piece& piece = signal.core();
    const double energy = piece.signature.energy;
    std::vector<Leak> leaks;
    for (Signal& other : signals) {
        if (&other == &signal || !other.is_own) continue;
        const double as_skirt = other.mask(cells, piece, kSkirt * energy) / energy;
        const double most = std::max(as_skirt, other.under(piece) / energy);
        if (most > kSkirt) leaks.push_back({&other, &other.nearest(piece), as_skirt, most});
    }
    if (leaks.empty()) return false;
    const auto gain = [&](const Leak& leak) {
        const double along = leak.source->signature.direction.dot(piece.signature.direction);
        const double share = std::min(along, leak.most);
        return along > 0 ? share * (2 * along - share) : 0;
    };
    const Leak best = *std::max_element(leaks.begin(), leaks.end(),
                                        [&](auto& a, auto& b) { return gain(a) < gain(b); });
    for (Leak second : leaks) {
        if (second.signal == best.signal) second.most = 0;
        std::array<Leak, 2> pair{best, second};
        if (!explain(piece, pair)) continue;
        for (const auto& [owner, source, as_skirt, most, share] : pair) {
            if (source->channel == piece.channel &&
                share * piece.density() > kUseful * source->density() && touch(*source, piece)) {
                owner->box = around(owner->box, signal.box);
            }
        }
        return true;
    }
    return false;
}

Group group_of(const Transform& cells, const Signal& signal) {
    const Piece& core = signal.core();
    Group group{signal.box,
                occupied_by(core),
                core.channel,
                0 * core.total,
                RealVector::Zero(signal.box.bins()),
                0,
                0};
    double energy = 0, variance = 0;
    for (const Piece* piece : signal.pieces) {
        group.spectrum.segment(piece->box.low - signal.box.low, piece->box.bins()) +=
            piece->spectrum;
        if (piece->density() < kUseful * core.density()) continue;
        group.total += piece->total;
        group.cells += piece->cells;
        energy += piece->envelope.sum();
        variance += std::pow(piece->envelope.sum(), 2) / piece->snapshots;
    }
    group.snapshots = energy * energy / variance;

    // A short pulse takes the noise round it along. That leaves its bearing as sharp as it was.
    const double least = kLeastSnapshots * cells.channels;
    if (group.snapshots < least && signal.pieces.size() == 1) {
        const Index slices = std::ceil(least * (1 + kOverlap) / effective_count(group.core.bins()));
        const Index first = std::clamp<Index>(core.time.centre - slices / 2, 0, core.box.first);
        group.core =
            group.core.during(first, std::clamp(first + slices, core.box.last, cells.slices));
        group.total = cells.total(group.core);
        group.cells = group.core.slices() * group.core.bins();
        group.snapshots = effective_count(group.core.slices()) * effective_count(group.core.bins());
    }
    return group;
}

}  // namespace

Grouping grouped(const Transform& cells, std::vector<Piece> pieces, Index most) {
    std::stable_sort(pieces.begin(), pieces.end(),
                     [](const Piece& a, const Piece& b) { return a.density() > b.density(); });
    std::vector<Signal> signals = signals_of(cells, pieces);
    if (signals.size() < pieces.size()) {
        std::for_each(signals.begin(), signals.end(), share_rates);
        signals = signals_of(cells, pieces);
    }
    for (auto weakest = signals.rbegin(); weakest != signals.rend(); ++weakest) {
        weakest->is_own = !is_leak(cells, *weakest, signals);
    }
    signals.erase(std::remove_if(signals.begin(), signals.end(),
                                 [](const Signal& signal) { return !signal.is_own; }),
                  signals.end());

    const Index count = std::min<Index>(signals.size(), most);
    Grouping result{{}, RealMatrix::Zero(count, count), Index(signals.size()) - count};
    for (Index row = 0; row < count; ++row) {
        result.groups.push_back(group_of(cells, signals[row]));
        for (Index column = 0; column < count; ++column) {
            if (row == column) continue;
            const Signal& other = signals[column];
            const Piece& core = signals[row].core();
            const Index shared =
                std::min(core.box.last, other.box.last) - std::max(core.box.first, other.box.first);
            // Less than the piece's noise could not show as a source.
            const double noise = core.envelope.sum() - core.signature.energy;
            const double least = kSkirt * std::clamp(noise, 0.0, core.signature.energy);
            result.leaks(row, column) = std::max(other.mask(cells, core, least),
                                                 other.under(core) * shared / core.box.slices());
        }
    }
    return result;
}

}  // namespace gr::coprime
