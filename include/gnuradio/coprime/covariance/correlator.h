// The per-sample work: sums of x x^H.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// Sums x x^H over samples, with the widest vectors that the processor has.
///
/// Products are summed in single precision over a few hundred samples at most, and those partial
/// sums in double precision, so the error does not grow with the length. Sums are kept packed, as
/// the real numbers of one triangle and then each channel's total; packed sums can be added to each
/// other.
class Correlator {
public:
    explicit Correlator(size_t channels);

    static size_t packed_size(size_t channels) {
        const size_t rows = channels + channels % 2;
        return rows * (rows + 2);
    }

    /// Adds samples [first, first + count) of every stream to `packed`. The streams go on
    /// until `end`.
    void accumulate(const Sample* const* streams, size_t first, size_t count, size_t end,
                    double* packed);

    /// The same, and adds to the totals too. It keeps the digits of a signal under a far larger DC.
    void accumulate_with_totals(const Sample* const* streams, size_t first, size_t count,
                                size_t end, double* packed);

    Eigen::Map<const Vector> totals(const double* packed) const {
        return {reinterpret_cast<const Complex*>(packed + rows_ * rows_),
                static_cast<Index>(channels_)};
    }

    /// Writes the covariance about their mean of `count` samples that were summed with totals.
    void unpack_centred(const double* packed, uint64_t count, Matrix& matrix) const;

    /// Writes `scale` times a packed sum as a full Hermitian matrix.
    void unpack(const double* packed, double scale, Matrix& matrix) const;

private:
    void correlate(const Sample* const* streams, size_t first, size_t count, size_t end,
                   const Sample* origins, double* packed);

    size_t channels_;
    size_t rows_;   // channels, rounded up to whole pairs
    size_t chunk_;  // samples that are summed in single precision
    std::vector<float> planes_;
    std::vector<float> lanes_;
    std::vector<Sample> origins_;
    std::vector<Complex> halfway_;
};

}  // namespace gr::coprime
