// Steering vectors of antennas on a grid.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Writes exp(j position phase) for each position. Positions are whole and from 0 up.
void steer(const Eigen::VectorXi& positions, double phase, Complex* out);

/// The same, with a column for each phase.
void steer(const Eigen::VectorXi& positions, const RealVector& phases, Matrix& steering);

}  // namespace gr::coprime
