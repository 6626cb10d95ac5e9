// Cuts a box of a transform along frequency and time, until each part has one spatial signature.
#pragma once

#include <vector>

#include "gnuradio/coprime/band/transform.h"

namespace gr::coprime {

/// Each cut gives the parts that hold a signal.
struct Cutter {
    const Transform& cells;
    double threshold;  ///< the log-likelihood ratio that a part must reach
    double least;      ///< the RMS coherence that it must have

    std::vector<Box> in_frequency(const Box& box) const;

    /// The power says where a signal may begin or end, and the signature whether one does.
    /// A box that `is_known` to hold a signal stays whole if its power is steady.
    std::vector<Box> in_time(const Box& box, bool is_known) const;

    /// Adds the parts of a box that is known to hold a signal, after so many cuts by turns.
    void refine(const Box& box, int cuts, std::vector<Box>& parts) const;
};

}  // namespace gr::coprime
