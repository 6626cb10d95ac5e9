// The one number by which scenes are compared: about minus twice their log posterior.
#pragma once

#include "gnuradio/coprime/likelihood/chance.h"
#include "gnuradio/coprime/likelihood/options.h"
#include "gnuradio/coprime/likelihood/scene.h"

namespace gr::coprime {

/// What a scene must explain before it is believed. `has_evidence` says that earlier frames have
/// shown the channels.
double price(const Scene& scene, const Chance& chance, const Options& options, bool has_evidence);

/// The deviance as it counts in the score, given what chance explains of it.
double weighed(double deviance, double tolerance);

}  // namespace gr::coprime
