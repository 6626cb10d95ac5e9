#include "gnuradio/coprime/linalg/algebra.h"

#include <algorithm>

#include "gnuradio/coprime/linalg/cholesky.h"

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/algebra.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 8>;
constexpr Doubles d;
constexpr Index kLanes = hn::MaxLanes(d);

// Pairs of columns, each padded to whole vectors.
struct Pairs {
    const double* data;
    Index step;    // from one pair to the next
    Index turned;  // from the first of a pair to the second
};

// Sums for a few columns at once, so that each has its own chain of additions.
template <int kColumns>
void panel(Pairs a, Index rows, Index depth, const double* b, Index b_stride, double* out) {
    for (Index row = 0; row < rows; row += kLanes) {
        hn::Vec<Doubles> sums[kColumns][2];
        for (auto& sum : sums) sum[0] = sum[1] = hn::Zero(d);
        for (Index k = 0; k < depth; ++k) {
            const auto plain = hn::LoadU(d, a.data + k * a.step + row);
            const auto turned = hn::LoadU(d, a.data + k * a.step + a.turned + row);
            for (int c = 0; c < kColumns; ++c) {
                sums[c][0] = hn::MulAdd(plain, hn::Set(d, b[c * b_stride + 2 * k]), sums[c][0]);
                sums[c][1] =
                    hn::MulAdd(turned, hn::Set(d, b[c * b_stride + 2 * k + 1]), sums[c][1]);
            }
        }
        for (int c = 0; c < kColumns; ++c) {
            const auto sum = hn::Add(sums[c][0], sums[c][1]);
            if (row + kLanes <= rows) {
                hn::StoreU(sum, d, out + c * rows + row);
            } else {
                double rest[kLanes];
                hn::StoreU(sum, d, rest);
                for (Index i = 0; i < kLanes; ++i) {
                    if (row + i < rows) out[c * rows + row + i] = rest[i];
                }
            }
        }
    }
}

// out = the sum over k of plain column k times Re b_k, and turned column k times Im b_k.
void real_product(const double* pairs, Index step, Index turned, Index rows, Index depth,
                  const double* b, Index b_stride, Index columns, double* out) {
    const Pairs a{pairs, step, turned};
    Index c = 0;
    for (; c + 4 <= columns; c += 4) {
        panel<4>(a, rows, depth, b + c * b_stride, b_stride, out + c * rows);
    }
    const auto rest = columns - c == 3 ? panel<3> : columns - c == 2 ? panel<2> : panel<1>;
    if (c < columns) rest(a, rows, depth, b + c * b_stride, b_stride, out + c * rows);
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(real_product);

constexpr Index kWidest = 4;  // complex numbers in the widest vector

thread_local Multiplier scratch;

const double* parts(const Complex* values) {
    return reinterpret_cast<const double*>(values);
}

}  // namespace

// a b = sum over k of a_k Re b_k + (j a_k) Im b_k, which is a real product of the numbers as they
// lie in memory once each column a_k is followed by j a_k.
template <typename Entry>
void Multiplier::pack(Index rows, Index columns, Entry entry) {
    rows_ = rows;
    columns_ = columns;
    stride_ = (rows + kWidest - 1) / kWidest * kWidest;
    if (static_cast<Index>(packed_.size()) < 2 * stride_ * columns) {
        packed_.resize(2 * stride_ * columns);
    }
    for (Index k = 0; k < columns; ++k) {
        Complex *plain = packed_.data() + 2 * k * stride_, *turned = plain + stride_;
        for (Index i = 0; i < rows; ++i) {
            const Complex value = entry(i, k);
            plain[i] = value;
            turned[i] = {-value.imag(), value.real()};
        }
    }
}

void Multiplier::set(const ConstRef& a) {
    pack(a.rows(), a.cols(), [&](Index i, Index k) { return a(i, k); });
}

void Multiplier::set_adjoint(const ConstRef& a) {
    pack(a.cols(), a.rows(), [&](Index i, Index k) { return std::conj(a(k, i)); });
}

void Multiplier::times(const ConstRef& b, Matrix& out) const {
    out.resize(rows_, b.cols());
    const auto product = HWY_DYNAMIC_DISPATCH(real_product);
    product(parts(packed_.data()), 4 * stride_, 2 * stride_, 2 * rows_, columns_, parts(b.data()),
            2 * b.outerStride(), b.cols(), reinterpret_cast<double*>(out.data()));
}

void multiply(const ConstRef& a, const ConstRef& b, Matrix& out) {
    scratch.set(a);
    scratch.times(b, out);
}

void multiply_adjoint(const ConstRef& a, const ConstRef& b, Matrix& out) {
    scratch.set_adjoint(a);
    scratch.times(b, out);
}

// The product of a Hankel matrix and a vector: its columns are b, shifted and padded with zeros.
void correlate(const Complex* a, const Complex* b, Index size, Complex* out) {
    thread_local std::vector<Complex> storage;
    std::vector<Complex>& shifts = storage;
    const Index length = 2 * size + kWidest;
    shifts.resize(2 * length);
    for (Index i = 0; i < length; ++i) {
        const Complex value = i < size ? b[i] : 0;
        shifts[i] = value;
        shifts[length + i] = {value.imag(), -value.real()};
    }
    const auto product = HWY_DYNAMIC_DISPATCH(real_product);
    product(parts(shifts.data()), 2, 2 * length, 2 * size, size, parts(a), 0, 1,
            reinterpret_cast<double*>(out));
}

double invert(Matrix& matrix) {
    thread_local Matrix storage;
    Matrix& root = storage;
    root.resize(matrix.rows(), matrix.cols());
    const double log_determinant = inverse_root(matrix.data(), matrix.rows(), root.data());
    if (!std::isnan(log_determinant)) multiply_adjoint(root, root, matrix);
    return log_determinant;
}

}  // namespace gr::coprime
#endif
