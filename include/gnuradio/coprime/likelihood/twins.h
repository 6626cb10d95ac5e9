// Directions that an array hears nearly alike: grating lobes, high side lobes and mirror images.
#pragma once

#include <vector>

#include "gnuradio/coprime/likelihood/options.h"
#include "gnuradio/coprime/likelihood/response.h"

namespace gr::coprime {

struct Twin {
    Direction direction;
    /// The least sum of squares of the errors, in radians and nepers, that make one the other.
    double gap;
};

/// The other peaks of a direction's beam that are within about a decibel of its own.
std::vector<Twin> twins(Response& response, const Direction& direction);

/// Whether it is in the sector, and errors of the expected size could make it of the other.
bool is_confusable(const Twin& twin, const Options& options);

/// Whether any is.
bool has_twin(Response& response, const Direction& direction, const Options& options);

}  // namespace gr::coprime
