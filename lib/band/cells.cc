#include "gnuradio/coprime/band/cells.h"

#include <algorithm>
#include <vector>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "band/cells.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using Vec = hn::Vec<Floats>;
constexpr Floats d;
constexpr size_t kLanes = hn::MaxLanes(d);
constexpr size_t kTile = 8;  // slices that are summed in registers

void fold_parts(const float* in, const float* window, size_t count, float* out) {
    size_t n = 0;
    for (; n + kLanes <= count; n += kLanes) {
        const Vec early = hn::Mul(hn::LoadU(d, in + n), hn::LoadU(d, window + n));
        const Vec late = hn::LoadU(d, in + count + n);
        hn::StoreU(hn::MulAdd(late, hn::LoadU(d, window + count + n), early), d, out + n);
    }
    for (; n < count; ++n) out[n] = in[n] * window[n] + in[count + n] * window[count + n];
}

// The first `count` lanes are bins of the box. The others must not touch memory.
HWY_INLINE void load_bins(const Sample* from, size_t count, Vec& re, Vec& im) {
    if (count == kLanes)
        return hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), re, im);
    float padded[2 * kLanes] = {};
    std::copy_n(reinterpret_cast<const float*>(from), 2 * count, padded);
    hn::LoadInterleaved2(d, padded, re, im);
}

HWY_INLINE void store_bins(Vec values, size_t count, float* to) {
    if (count == kLanes) return hn::StoreU(values, d, to);
    float padded[kLanes];
    hn::StoreU(values, d, padded);
    std::copy_n(padded, count, to);
}

HWY_INLINE void add_to(Vec values, float* sums) {
    hn::StoreU(hn::Add(hn::LoadU(d, sums), values), d, sums);
}

// `tile` has the real and the imaginary parts of each channel's kTile slices.
HWY_INLINE void add_products(const float* tile, size_t channels, float* sums) {
    constexpr size_t kChannel = 2 * kTile * kLanes;
    float* pair = sums + channels * kLanes;
    for (size_t row = 0; row < channels; ++row) {
        const float* x = tile + row * kChannel;
        Vec power = hn::Zero(d);
        for (size_t n = 0; n < kChannel; n += kLanes) {
            power = hn::MulAdd(hn::LoadU(d, x + n), hn::LoadU(d, x + n), power);
        }
        add_to(power, sums + row * kLanes);
        for (const float* y = tile; y < x; y += kChannel, pair += 2 * kLanes) {
            Vec re = hn::Zero(d), im = hn::Zero(d);
            for (size_t n = 0; n < kChannel; n += 2 * kLanes) {
                const Vec x_re = hn::LoadU(d, x + n), x_im = hn::LoadU(d, x + n + kLanes);
                const Vec y_re = hn::LoadU(d, y + n), y_im = hn::LoadU(d, y + n + kLanes);
                re = hn::Add(re, hn::MulAdd(x_im, y_im, hn::Mul(x_re, y_re)));
                im = hn::Add(im, hn::NegMulAdd(x_re, y_im, hn::Mul(x_im, y_re)));
            }
            add_to(re, pair);
            add_to(im, pair + kLanes);
        }
    }
}

void survey_box(const Cells& cells, float* sums, float* power) {
    const size_t channels = cells.channels, planes = channels * channels;
    const size_t vectors = (cells.bins + kLanes - 1) / kLanes;
    std::vector<float> tile(channels * 2 * kTile * kLanes), totals(vectors * planes * kLanes);
    for (size_t first = 0; first < cells.slices; first += kTile) {
        const size_t slices = std::min(kTile, cells.slices - first);
        if (slices < kTile) std::fill(tile.begin(), tile.end(), 0.0f);
        for (size_t bin = 0; bin < cells.bins; bin += kLanes) {
            const size_t count = std::min(kLanes, cells.bins - bin);
            for (size_t t = 0; t < slices; ++t) {
                const Sample* slice = cells.first + (first + t) * channels * cells.row + bin;
                Vec total = hn::Zero(d), re, im;
                for (size_t channel = 0; channel < channels; ++channel) {
                    load_bins(slice + channel * cells.row, count, re, im);
                    float* to = &tile[2 * (channel * kTile + t) * kLanes];
                    hn::StoreU(re, d, to);
                    hn::StoreU(im, d, to + kLanes);
                    total = hn::MulAdd(re, re, hn::MulAdd(im, im, total));
                }
                store_bins(total, count, power + (first + t) * cells.row + bin);
            }
            add_products(tile.data(), channels, &totals[bin * planes]);
        }
    }
    for (size_t bin = 0; bin < cells.bins; bin += kLanes) {
        for (size_t plane = 0; plane < planes; ++plane) {
            store_bins(hn::LoadU(d, &totals[bin * planes + plane * kLanes]),
                       std::min(kLanes, cells.bins - bin), sums + plane * cells.bins + bin);
        }
    }
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {

HWY_EXPORT(fold_parts);
HWY_EXPORT(survey_box);

void fold(const Sample* samples, const float* window, size_t bins, Sample* folded) {
    HWY_DYNAMIC_DISPATCH(fold_parts)
    (reinterpret_cast<const float*>(samples), window, 2 * bins, reinterpret_cast<float*>(folded));
}

void survey(const Cells& cells, float* sums, float* power) {
    HWY_DYNAMIC_DISPATCH(survey_box)(cells, sums, power);
}

}  // namespace gr::coprime
#endif
