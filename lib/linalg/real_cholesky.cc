#include "gnuradio/coprime/linalg/real_cholesky.h"

#include <cmath>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/real_cholesky.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 8>;
constexpr Doubles d;
constexpr Index kLanes = hn::MaxLanes(d);

// One vector of x less the sum over j of that vector of column j, times weight j. Four partial
// sums, so that each has its own chain of additions.
HWY_INLINE auto less_columns(hn::Vec<Doubles> x, const double* columns, const double* weights,
                             Index stride, Index first, Index last) {
    auto second = hn::Zero(d), third = hn::Zero(d), fourth = hn::Zero(d);
    const auto less = [&](hn::Vec<Doubles> sum, Index j) HWY_ATTR {
        return hn::NegMulAdd(hn::LoadU(d, columns + j * stride), hn::Set(d, weights[j * stride]),
                             sum);
    };
    Index j = first;
    for (; j + 4 <= last; j += 4) {
        x = less(x, j);
        second = less(second, j + 1);
        third = less(third, j + 2);
        fourth = less(fourth, j + 3);
    }
    for (; j < last; ++j) x = less(x, j);
    return hn::Add(hn::Add(x, second), hn::Add(third, fourth));
}

// Columns are taken from the start of the vector that holds their diagonal. What lands above it
// is never read as part of L.
bool factorise_columns(double* a, Index size, Index stride, double* per_pivot) {
    for (Index k = 0; k < size; ++k) {
        double* column = a + k * stride;
        const Index first = k - k % kLanes;
        for (Index i = first; i < size; i += kLanes) {
            const auto rest = less_columns(hn::LoadU(d, column + i), a + i, a + k, stride, 0, k);
            hn::StoreU(rest, d, column + i);
        }
        if (!(column[k] > 0)) return false;
        per_pivot[k] = 1 / std::sqrt(column[k]);
        for (Index i = first; i < size; i += kLanes) {
            const auto below = hn::Ge(hn::Iota(d, i), hn::Set(d, k));
            const auto scaled = hn::Mul(hn::LoadU(d, column + i), hn::Set(d, per_pivot[k]));
            hn::StoreU(hn::IfThenElseZero(below, scaled), d, column + i);
        }
    }
    for (Index k = 0; k < size; ++k) a[k * stride + k] = per_pivot[k];
    return true;
}

// Column k of `rows` gets row k of L^-1. The squares of those rows sum to the diagonal of A^-1.
void sum_inverse_squares(const double* a, Index size, Index stride, double* rows, double* out) {
    for (Index i = 0; i < size; i += kLanes) {
        auto sum = hn::Zero(d);
        for (Index k = i; k < size; ++k) {
            const auto unit =
                hn::IfThenElseZero(hn::Eq(hn::Iota(d, i), hn::Set(d, k)), hn::Set(d, 1));
            const auto row = hn::Mul(less_columns(unit, rows, a + k, stride, i, k),
                                     hn::Set(d, a[k * stride + k]));
            hn::StoreU(row, d, rows + k * stride);
            sum = hn::MulAdd(row, row, sum);
        }
        hn::StoreU(sum, d, out + i);
    }
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(factorise_columns);
HWY_EXPORT(sum_inverse_squares);

}  // namespace

bool RealCholesky::factorise() {
    if (root_.size() < storage_.size() + stride_) root_.resize(storage_.size() + stride_);
    return HWY_DYNAMIC_DISPATCH(factorise_columns)(storage_.data(), size_, stride_, root_.data());
}

void RealCholesky::solve(double* x) const {
    for (Index k = 0; k < size_; ++k) {
        const double* column = storage_.data() + k * stride_;
        const double value = x[k] *= column[k];
        for (Index i = k + 1; i < size_; ++i) x[i] -= column[i] * value;
    }
    for (Index k = size_ - 1; k >= 0; --k) {
        const double value = x[k] *= entry(k, k);
        for (Index i = 0; i < k; ++i) x[i] -= entry(k, i) * value;
    }
}

void RealCholesky::inverse_diagonal(RealVector& out) {
    double* sums = root_.data() + size_ * stride_;
    HWY_DYNAMIC_DISPATCH(sum_inverse_squares)(storage_.data(), size_, stride_, root_.data(), sums);
    out = Eigen::Map<RealVector>(sums, size_);
}

}  // namespace gr::coprime
#endif
