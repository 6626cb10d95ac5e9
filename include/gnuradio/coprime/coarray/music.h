// Directions from a MUSIC null polynomial.
#pragma once

#include <vector>

#include "gnuradio/coprime/coarray/polynomial.h"
#include "gnuradio/coprime/coarray/sector.h"

namespace gr::coprime {

enum class Method {
    kSearch,  ///< the deepest minima on the unit circle: spectral MUSIC
    kRoots,   ///< the roots nearest to the unit circle: root-MUSIC
};

/// Finds the nulls of polynomials of one size within one sector.
class NullFinder {
public:
    NullFinder(Index terms, Sector sector, Method method);

    /// The phases of the best `count` nulls, ascending. There may be fewer.
    RealVector find(const Vector& polynomial, Index count);

private:
    struct Null {
        double phase;
        double depth;  // less is better
    };

    void search(const Vector& polynomial);
    void solve(const Vector& polynomial);

    Sector sector_;
    Sector reach_;  // a little wider, since noise moves a source on the edge across it
    Method method_;
    PhaseGrid grid_;
    Vector derivative_;
    std::vector<Null> nulls_;
};

}  // namespace gr::coprime
