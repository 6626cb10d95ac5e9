// The per-sample work: sums of x x^H.
#pragma once

#include <cstddef>
#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Sums x x^H over samples, with the widest vectors that the processor has.
///
/// Products are summed in single precision over a few hundred samples at most, and those partial
/// sums in double precision, so the error does not grow with the length. Sums are kept packed, as
/// the real numbers of one triangle; packed sums can be added to each other.
class Correlator {
public:
    explicit Correlator(size_t channels);

    size_t packed_size() const { return rows_ * rows_; }

    /// Adds samples [first, first + count) of every stream to `packed`. The streams go on
    /// until `end`.
    void accumulate(const Sample* const* streams, size_t first, size_t count, size_t end,
                    double* packed);

    /// Writes `scale` times a packed sum as a full Hermitian matrix.
    void unpack(const double* packed, double scale, Matrix& matrix) const;

private:
    size_t channels_;
    size_t rows_;   // channels, rounded up to whole pairs
    size_t chunk_;  // samples that are summed in single precision
    std::vector<float> planes_;
    std::vector<float> lanes_;
};

}  // namespace gr::coprime
