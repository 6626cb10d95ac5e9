#include "gnuradio/coprime/covariance/correlator.h"

#include <algorithm>
#include <cstdint>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "covariance/correlator.cc"
#include <hwy/cache_control.h>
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

// Copies one channel as alternating vectors of real and imaginary parts, padded with zeros.
HWY_INLINE void split(const Sample* samples, size_t count, float* plane) {
    const float* in = reinterpret_cast<const float*>(samples);
    const auto copy = [](const float* from, float* to) HWY_ATTR {
        Vec re, im;
        hn::LoadInterleaved2(d, from, re, im);
        hn::Store(re, d, to);
        hn::Store(im, d, to + kLanes);
    };
    size_t n = 0;
    for (; n + kLanes <= count; n += kLanes) copy(in + 2 * n, plane + 2 * n);
    if (n < count) {
        float tail[2 * kLanes] = {};
        std::copy(in + 2 * n, in + 2 * count, tail);
        copy(tail, plane + 2 * n);
    }
}

struct Parts {
    Vec re, im;
};

HWY_INLINE Parts zero() {
    return {hn::Zero(d), hn::Zero(d)};
}

HWY_INLINE Parts load(const float* from) {
    return {hn::Load(d, from), hn::Load(d, from + kLanes)};
}

HWY_INLINE float* store(const Parts& parts, float* to) {
    hn::Store(parts.re, d, to);
    hn::Store(parts.im, d, to + kLanes);
    return to + 2 * kLanes;
}

// sum += x conj(y)
HWY_INLINE void add_product(const Parts& x, const Parts& y, Parts& sum) {
    sum.re = hn::MulAdd(x.im, y.im, hn::MulAdd(x.re, y.re, sum.re));
    sum.im = hn::NegMulAdd(x.re, y.im, hn::MulAdd(x.im, y.re, sum.im));
}

// A pair of channels with itself: the two powers, then the product of second and first.
HWY_INLINE float* diagonal_tile(const float* pair, size_t stride, size_t length, float* out) {
    Parts powers = zero(), product = zero();
    for (size_t n = 0; n < length; n += 2 * kLanes) {
        const Parts x = load(pair + n), y = load(pair + stride + n);
        powers.re = hn::MulAdd(x.im, x.im, hn::MulAdd(x.re, x.re, powers.re));
        powers.im = hn::MulAdd(y.im, y.im, hn::MulAdd(y.re, y.re, powers.im));
        add_product(y, x, product);
    }
    return store(product, store(powers, out));
}

// A pair of channels with another: four products, column by column.
HWY_INLINE float* tile(const float* rows, const float* columns, size_t stride, size_t length,
                       float* out) {
    Parts s00 = zero(), s10 = zero(), s01 = zero(), s11 = zero();
    for (size_t n = 0; n < length; n += 2 * kLanes) {
        const Parts x0 = load(rows + n), x1 = load(rows + stride + n);
        const Parts y0 = load(columns + n), y1 = load(columns + stride + n);
        add_product(x0, y0, s00);
        add_product(x1, y0, s10);
        add_product(x0, y1, s01);
        add_product(x1, y1, s11);
    }
    return store(s11, store(s01, store(s10, store(s00, out))));
}

// Leaves the sum of vector i's lanes in lanes[i], by adding neighbours until one is left of each.
HWY_INLINE void sum_lanes(float* lanes, size_t vectors) {
    for (size_t width = kLanes; width > 1; width /= 2) {
        for (size_t n = 0; n < vectors * width / 2; n += kLanes) {
            Vec even, odd;
            hn::LoadInterleaved2(d, lanes + 2 * n, even, odd);
            hn::Store(hn::Add(even, odd), d, lanes + n);
        }
    }
}

void correlate_chunk(const Sample* const* streams, size_t channels, size_t first, size_t count,
                     size_t ahead, size_t stride, float* planes, float* lanes, double* packed) {
    for (size_t c = 0; c < channels; ++c) split(streams[c] + first, count, planes + c * stride);

    // A radio's buffers lie beyond the near caches, so the next chunk is fetched during this one.
    size_t fetched = 0;
    const auto fetch_a_channel = [&] {
        if (fetched == channels) return;
        const Sample* next = streams[fetched++] + first + count;
        for (size_t n = 0; n < std::min(count, ahead); n += 64 / sizeof(Sample)) {
            hwy::Prefetch(next + n);
        }
    };

    float* out = lanes;
    for (size_t column = 0; column < channels; column += 2) {
        const float* columns = planes + column * stride;
        fetch_a_channel();
        out = diagonal_tile(columns, stride, 2 * count, out);
        for (size_t row = column + 2; row < channels; row += 2) {
            fetch_a_channel();
            out = tile(planes + row * stride, columns, stride, 2 * count, out);
        }
    }

    const size_t sums = static_cast<size_t>(out - lanes) / kLanes;
    sum_lanes(lanes, sums);
    for (size_t i = 0; i < sums; ++i) packed[i] += lanes[i];
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(correlate_chunk);

constexpr size_t kWidest = 16;           // floats in the widest vector, and in a cache line
constexpr size_t kCachedSamples = 2048;  // of all channels: half of a small first-level cache

float* aligned(std::vector<float>& storage) {
    const size_t excess = reinterpret_cast<std::uintptr_t>(storage.data()) / sizeof(float);
    return storage.data() + (kWidest - excess % kWidest) % kWidest;
}

// A spare cache line between planes keeps them from competing for one cache set.
size_t plane_stride(size_t chunk) {
    return 2 * chunk + kWidest;
}

}  // namespace

Correlator::Correlator(size_t channels)
    : channels_(channels),
      rows_(channels + channels % 2),
      chunk_(std::clamp<size_t>(kCachedSamples / rows_ / kWidest * kWidest, 128, 512)),
      planes_(rows_ * plane_stride(chunk_) + kWidest),
      lanes_((packed_size() + 2) * kWidest) {}

void Correlator::accumulate(const Sample* const* streams, size_t first, size_t count, size_t end,
                            double* packed) {
    const auto correlate = HWY_DYNAMIC_DISPATCH(correlate_chunk);
    for (size_t done = 0; done < count; done += chunk_) {
        const size_t length = std::min(chunk_, count - done), at = first + done;
        correlate(streams, channels_, at, length, end - at - length, plane_stride(chunk_),
                  aligned(planes_), aligned(lanes_), packed);
    }
}

void Correlator::unpack(const double* packed, double scale, Matrix& matrix) const {
    const auto size = static_cast<Index>(channels_);
    matrix.resize(size, size);
    const auto put = [&](Index row, Index column, double re, double im) {
        if (row >= size) return;  // the silent partner of an odd last channel
        matrix(column, row) = {scale * re, -scale * im};
        matrix(row, column) = {scale * re, scale * im};
    };
    for (Index column = 0; column < size; column += 2) {
        put(column, column, packed[0], 0);
        put(column + 1, column + 1, packed[1], 0);
        put(column + 1, column, packed[2], packed[3]);
        packed += 4;
        for (Index row = column + 2; row < size; row += 2) {
            for (Index i = 0; i < 4; ++i, packed += 2) {
                put(row + i % 2, column + i / 2, packed[0], packed[1]);
            }
        }
    }
}

}  // namespace gr::coprime
#endif
