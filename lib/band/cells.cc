#include "gnuradio/coprime/band/cells.h"

#include <algorithm>
#include <memory>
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

// A tile's slices are summed in registers, and its rows are long enough to be read as streams.
constexpr size_t kSlices = 16, kBins = 256;

struct alignas(sizeof(float) * kLanes) Stored {
    float values[kLanes];
};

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

HWY_INLINE Vec load(const Stored& from) {
    return hn::Load(d, from.values);
}

HWY_INLINE void add_to(Vec values, Stored& sum) {
    hn::Store(hn::Add(load(sum), values), d, sum.values);
}

// For some bins, `parts` has the real and the imaginary parts of each channel, slice by slice.
HWY_INLINE void add_products(const Stored* parts, size_t slices, size_t channels, Stored* sums) {
    const size_t step = 2 * channels;
    Stored* pair = sums + channels;
    for (size_t row = 0; row < channels; ++row) {
        for (size_t column = 0; column <= row; ++column) {
            Vec re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
            const Stored *x = parts + 2 * row, *y = parts + 2 * column;
            for (size_t n = 0; n < slices * step; n += step) {
                re_re = hn::MulAdd(load(x[n]), load(y[n]), re_re);
                im_im = hn::MulAdd(load(x[n + 1]), load(y[n + 1]), im_im);
                im_re = hn::MulAdd(load(x[n + 1]), load(y[n]), im_re);
                re_im = hn::MulAdd(load(x[n]), load(y[n + 1]), re_im);
            }
            add_to(hn::Add(re_re, im_im), column == row ? sums[row] : *pair++);
            if (column < row) add_to(hn::Sub(im_re, re_im), *pair++);
        }
    }
}

void survey_box(const Cells& cells, float* sums, float* power) {
    const size_t channels = cells.channels, planes = channels * channels;
    // One more than is needed, so that the columns fall on different sets of the cache.
    const size_t column_size = 2 * channels * std::min(kSlices, cells.slices) + 1;
    const size_t columns = (std::min(kBins, cells.bins) + kLanes - 1) / kLanes;
    const std::unique_ptr<Stored[]> tile(new Stored[columns * column_size]);  // not cleared
    std::vector<Stored> totals;
    for (size_t low = 0; low < cells.bins; low += kBins) {
        const size_t bins = std::min(kBins, cells.bins - low);
        totals.assign(columns * planes, Stored{});
        for (size_t first = 0; first < cells.slices; first += kSlices) {
            const size_t slices = std::min(kSlices, cells.slices - first);
            for (size_t t = first; t < first + slices; ++t) {
                const Sample* slice = cells.first + t * channels * cells.row + low;
                for (size_t bin = 0; bin < bins; bin += kLanes) {
                    const size_t count = std::min(kLanes, bins - bin);
                    Stored* parts = &tile[bin / kLanes * column_size + 2 * channels * (t - first)];
                    Vec total = hn::Zero(d), re, im;
                    for (size_t channel = 0; channel < channels; ++channel) {
                        load_bins(slice + channel * cells.row + bin, count, re, im);
                        hn::Store(re, d, parts[2 * channel].values);
                        hn::Store(im, d, parts[2 * channel + 1].values);
                        total = hn::Add(total, hn::MulAdd(re, re, hn::Mul(im, im)));
                    }
                    store_bins(total, count, power + t * cells.row + low + bin);
                }
            }
            for (size_t column = 0; column * kLanes < bins; ++column) {
                add_products(&tile[column * column_size], slices, channels,
                             &totals[column * planes]);
            }
        }
        for (size_t bin = 0; bin < bins; bin += kLanes) {
            for (size_t plane = 0; plane < planes; ++plane) {
                store_bins(load(totals[bin / kLanes * planes + plane]),
                           std::min(kLanes, bins - bin), sums + plane * cells.bins + low + bin);
            }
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
