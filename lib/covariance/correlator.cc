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

// Like split, but takes `origin` from each sample. Writes their sums, lane by lane, to `total`.
HWY_INLINE void split_from(Sample origin, const Sample* samples, size_t count, float* plane,
                           float* total) {
    const Parts shift{hn::Set(d, origin.real()), hn::Set(d, origin.imag())};
    Parts sum = zero();
    const auto copy = [&](const Sample* from, float* to) HWY_ATTR {
        Parts x = zero();
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(from), x.re, x.im);
        x = {hn::Sub(x.re, shift.re), hn::Sub(x.im, shift.im)};
        sum = {hn::Add(sum.re, x.re), hn::Add(sum.im, x.im)};
        store(x, to);
    };
    size_t n = 0;
    for (; n + kLanes <= count; n += kLanes) copy(samples + n, plane + 2 * n);
    if (n < count) {
        Sample tail[kLanes];
        std::fill(std::copy(samples + n, samples + count, tail), tail + kLanes, origin);
        copy(tail, plane + 2 * n);
    }
    store(sum, total);
}

// sum += x conj(y)
HWY_INLINE void add_product(const Parts& x, const Parts& y, Parts& sum) {
    sum.re = hn::MulAdd(x.im, y.im, hn::MulAdd(x.re, y.re, sum.re));
    sum.im = hn::NegMulAdd(x.re, y.im, hn::MulAdd(x.im, y.re, sum.im));
}

// A pair of channels with itself: the two powers, then the product of second and first. Each term
// has a sum of its own, since so few in a chain would wait for each other.
HWY_INLINE float* diagonal_tile(const float* pair, size_t stride, size_t length, float* out) {
    Parts first = zero(), second = zero(), like = zero(), crossed = zero();
    for (size_t n = 0; n < length; n += 2 * kLanes) {
        const Parts x = load(pair + n), y = load(pair + stride + n);
        first = {hn::MulAdd(x.re, x.re, first.re), hn::MulAdd(x.im, x.im, first.im)};
        second = {hn::MulAdd(y.re, y.re, second.re), hn::MulAdd(y.im, y.im, second.im)};
        like = {hn::MulAdd(y.re, x.re, like.re), hn::MulAdd(y.im, x.im, like.im)};
        crossed = {hn::MulAdd(y.im, x.re, crossed.re), hn::MulAdd(y.re, x.im, crossed.im)};
    }
    out = store({hn::Add(first.re, first.im), hn::Add(second.re, second.im)}, out);
    return store({hn::Add(like.re, like.im), hn::Sub(crossed.re, crossed.im)}, out);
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
                     size_t ahead, size_t stride, const Sample* origins, float* planes,
                     float* lanes, double* packed) {
    const size_t rows = channels + channels % 2;
    for (size_t c = 0; c < channels; ++c) {
        if (origins) {
            float* total = lanes + (rows * rows + 2 * c) * kLanes;
            split_from(origins[c], streams[c] + first, count, planes + c * stride, total);
        } else {
            split(streams[c] + first, count, planes + c * stride);
        }
    }

    // A radio's buffers lie beyond the near caches, so the next chunk is fetched during this one.
    size_t fetched = 0;
    const auto fetch_a_channel = [&] {
        if (fetched == channels) return;
        const Sample* next = streams[fetched++] + first + count;
        for (size_t n = 0; n < std::min(count, ahead); n += 64 / sizeof(Sample)) {
            hwy::Prefetch(next + n);
        }
    };

    if (channels <= 4) fetch_a_channel();  // they make fewer tiles than channels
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

    const size_t sums = rows * rows + (origins ? 2 * channels : 0);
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
      lanes_((packed_size(channels) + 2) * kWidest),
      origins_(rows_),
      halfway_(rows_) {}

void Correlator::accumulate(const Sample* const* streams, size_t first, size_t count, size_t end,
                            double* packed) {
    correlate(streams, first, count, end, nullptr, packed);
}

// Single precision sums y = x - p, with p the first sample. Then, with u = sum y + count p / 2,
// sum x x^H = sum y y^H + p u^H + u p^H.
void Correlator::accumulate_with_totals(const Sample* const* streams, size_t first, size_t count,
                                        size_t end, double* packed) {
    Complex* totals = reinterpret_cast<Complex*>(packed + rows_ * rows_);
    for (size_t c = 0; c < channels_; ++c) {
        origins_[c] = streams[c][first];
        halfway_[c] = -totals[c];
    }
    correlate(streams, first, count, end, origins_.data(), packed);
    for (size_t c = 0; c < channels_; ++c) {
        const Complex half = 0.5 * count * Complex(origins_[c]);
        halfway_[c] += totals[c] + half;
        totals[c] += 2.0 * half;
    }

    const auto term = [&](size_t row, size_t column) {
        return Complex(origins_[row]) * std::conj(halfway_[column]) +
               halfway_[row] * std::conj(Complex(origins_[column]));
    };
    Complex* entry = reinterpret_cast<Complex*>(packed);
    for (size_t column = 0; column < rows_; column += 2) {
        *entry++ += Complex(term(column, column).real(), term(column + 1, column + 1).real());
        *entry++ += term(column + 1, column);
        for (size_t row = column + 2; row < rows_; row += 2) {
            for (size_t i = 0; i < 4; ++i) *entry++ += term(row + i % 2, column + i / 2);
        }
    }
}

void Correlator::correlate(const Sample* const* streams, size_t first, size_t count, size_t end,
                           const Sample* origins, double* packed) {
    const auto add_chunk = HWY_DYNAMIC_DISPATCH(correlate_chunk);
    for (size_t done = 0; done < count; done += chunk_) {
        const size_t length = std::min(chunk_, count - done), at = first + done;
        add_chunk(streams, channels_, at, length, end - at - length, plane_stride(chunk_), origins,
                  aligned(planes_), aligned(lanes_), packed);
    }
}

void Correlator::unpack_centred(const double* packed, uint64_t count, Matrix& matrix) const {
    const double scale = 1.0 / count;
    unpack(packed, scale, matrix);
    const double power = matrix.trace().real();
    const auto sums = totals(packed);
    for (Index column = 0; column < matrix.cols(); ++column) {
        matrix.col(column) -= sums * (scale * scale * std::conj(sums[column]));
        matrix(column, column).imag(0);
    }
    // Of constant samples only rounding is left.
    if (matrix.trace().real() < 1e-13 * power) matrix.setZero();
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
