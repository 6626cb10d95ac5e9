// Finds the instants at which a power steps up or down.
#pragma once

#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// The edges of the most likely stretches of steady power, from 0 to the number of powers.
/// Each power is the mean of `worth` independent ones.
std::vector<Index> steady_stretches(const RealVector& powers, double worth);

}  // namespace gr::coprime
