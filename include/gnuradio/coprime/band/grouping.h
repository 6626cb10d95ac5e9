// From a frame's pieces to its emissions, by one test: whether pieces have the signature of one
// transmitter, and that transmitter can reach from one to the other.
#pragma once

#include <vector>

#include "gnuradio/coprime/band/pieces.h"

namespace gr::coprime {

struct Group {
    Box box;
    Box core;  ///< the occupied part of its strongest piece
    Index channel;
    RealVector total;
    RealVector spectrum;  ///< the signal's energy in each bin of the box
    double cells, snapshots;
};

struct Grouping {
    std::vector<Group> groups;  ///< the strongest first
    RealMatrix
        leaks;       ///< the most energy that each column's transmitter can have in each row's core
    Index left_out;  ///< beyond the most that were asked for
};

Grouping grouped(const Transform& cells, std::vector<Piece> pieces, Index most);

}  // namespace gr::coprime
