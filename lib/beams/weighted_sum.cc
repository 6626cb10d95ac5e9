#include "gnuradio/coprime/beams/weighted_sum.h"

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "beams/weighted_sum.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// All outputs are made of so many samples before the next, so that those stay in the cache.
constexpr Index kPiece = 256;

// A weight of 0 is passed over, so that a NaN stays out of a silent output.
template <typename Floats>
HWY_INLINE void sum_at(Floats d, Index first, const Sample* weights,
                       const std::vector<const Sample*>& streams, Sample* output) {
    auto real = hn::Zero(d), imag = real, x = real, y = real;
    for (size_t l = 0; l < streams.size(); ++l) {
        if (weights[l] == 0.0f) continue;
        const auto a = hn::Set(d, weights[l].real()), b = hn::Set(d, weights[l].imag());
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(streams[l] + first), x, y);
        real = hn::MulAdd(a, x, hn::MulAdd(b, y, real));
        imag = hn::MulAdd(a, y, hn::NegMulAdd(b, x, imag));
    }
    hn::StoreInterleaved2(real, imag, d, reinterpret_cast<float*>(output + first));
}

void sum_all(const Eigen::MatrixXcf& weights, const std::vector<const Sample*>& streams,
             Index count, const std::vector<Sample*>& outputs) {
    constexpr hn::CappedTag<float, 16> many;
    constexpr hn::CappedTag<float, 1> one;
    constexpr Index kLanes = hn::MaxLanes(many);
    for (Index first = 0; first < count; first += kPiece) {
        const Index last = std::min(first + kPiece, count);
        for (Index k = 0; k < weights.cols(); ++k) {
            Index n = first;
            for (; n + kLanes <= last; n += kLanes)
                sum_at(many, n, &weights(0, k), streams, outputs[k]);
            for (; n < last; ++n) sum_at(one, n, &weights(0, k), streams, outputs[k]);
        }
    }
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {

HWY_EXPORT(sum_all);

void weighted_sums(const Matrix& weights, const std::vector<const Sample*>& streams, Index count,
                   const std::vector<Sample*>& outputs) {
    HWY_DYNAMIC_DISPATCH(sum_all)(weights.cast<Sample>(), streams, count, outputs);
}

}  // namespace gr::coprime
#endif
