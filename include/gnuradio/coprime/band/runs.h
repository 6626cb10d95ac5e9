// Finds signals along a row of covariances, by what the channels have in common.
//
// A receiver's noise is independent from channel to channel at any level. So a test of coherence
// needs no noise floor, and neither roll-off nor a step of the gain can pass it.
#pragma once

#include <utility>
#include <vector>

#include "gnuradio/coprime/band/transform.h"

namespace gr::coprime {

struct RunOptions {
    double threshold;  ///< the log-likelihood ratio that a run must reach
    double least;      ///< the RMS coherence that it must have
    double overlap;    ///< twice the squared correlation of neighbouring units' noise
    double kept;  ///< the share of a run's coherence that it seeks in a unit; 0 takes skirts too
};

/// The first unit of each run with one spatial signature, and the unit after its last. The
/// clearest come first. `worths` are the units' independent snapshots; 0 leaves a unit out.
std::vector<std::pair<Index, Index>> coherent_runs(const Eigen::Ref<const Planes>& sums,
                                                   const Worths& worths, const RunOptions& options);

}  // namespace gr::coprime
