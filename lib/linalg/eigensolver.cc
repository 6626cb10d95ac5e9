#include "gnuradio/coprime/linalg/eigensolver.h"

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/eigensolver.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr Index kGroup = GroupEigensolver::kGroup;
using Doubles = hn::CappedTag<double, kGroup>;
using Vec = hn::Vec<Doubles>;
constexpr Doubles d;

constexpr double kNegligible = 1e-16;  // beside a matrix whose norm is about one
constexpr double kTiny = 1e-200;       // for a square that must not be zero

// A column of numbers, each of them a vector with a lane for each matrix.
struct Column {
    double* data;
    HWY_INLINE Vec operator[](Index i) const { return hn::LoadU(d, data + i * kGroup); }
    HWY_INLINE void set(Index i, Vec value) const { hn::StoreU(value, d, data + i * kGroup); }
};

struct Square {
    double* data;
    Index size;
    HWY_INLINE Column operator[](Index column) const { return {data + column * size * kGroup}; }
};

HWY_INLINE Vec dot(Column a, Column b, Index first, Index last) {
    Vec sum = hn::Zero(d);
    for (Index i = first; i < last; ++i) sum = hn::MulAdd(a[i], b[i], sum);
    return sum;
}

// Reduces A to tridiagonal form. Below the diagonal, column k keeps the u of its reflection
// I - u u^T.
HWY_INLINE void tridiagonalise(Square a, Column diagonal, Column below, Column p) {
    const Index n = a.size;
    for (Index k = 0; k < n; ++k) {
        const Column u = a[k];
        diagonal.set(k, u[k]);
        if (k == n - 1) break;

        const Vec squared = dot(u, u, k + 1, n);
        const Vec length = hn::CopySign(hn::Sqrt(squared), u[k + 1]);
        below.set(k, hn::Neg(length));
        const Vec half = hn::MulAdd(length, u[k + 1], squared);
        const Vec scale = hn::IfThenElseZero(hn::Gt(half, hn::Set(d, kTiny)),
                                             hn::Div(hn::Set(d, 1.0), hn::Sqrt(half)));
        u.set(k + 1, hn::Add(u[k + 1], length));
        for (Index i = k + 1; i < n; ++i) {
            u.set(i, hn::Mul(u[i], scale));
            p.set(i, hn::Zero(d));
        }

        // A -= u p^T + p u^T, with p = A u - (u^T A u / 2) u.
        for (Index c = k + 1; c < n; ++c) {
            p.set(c, hn::Add(p[c], dot(a[c], u, c, n)));
            for (Index i = c + 1; i < n; ++i) p.set(i, hn::MulAdd(a[c][i], u[c], p[i]));
        }
        const Vec excess = hn::Mul(dot(u, p, k + 1, n), hn::Set(d, 0.5));
        for (Index i = k + 1; i < n; ++i) p.set(i, hn::NegMulAdd(excess, u[i], p[i]));
        for (Index c = k + 1; c < n; ++c) {
            const Vec uc = u[c], pc = p[c];
            for (Index i = c; i < n; ++i) {
                a[c].set(i, hn::NegMulAdd(u[i], pc, hn::NegMulAdd(p[i], uc, a[c][i])));
            }
        }
    }
}

HWY_INLINE void multiply_reflections(Square a, Square vectors) {
    const Index n = a.size;
    for (Index c = 0; c < n; ++c) {
        for (Index i = 0; i < n; ++i) vectors[c].set(i, hn::Set(d, i == c ? 1.0 : 0.0));
    }
    for (Index k = n - 2; k >= 0; --k) {
        for (Index c = k + 1; c < n; ++c) {
            const Column v = vectors[c];
            const Vec share = dot(a[k], v, k + 1, n);
            for (Index i = k + 1; i < n; ++i) v.set(i, hn::NegMulAdd(share, a[k][i], v[i]));
        }
    }
}

// One QL step on rows `top` and on, in the lanes that are `active`. The shift is explicit, so that
// it survives a zero further down: the lanes cannot each split their matrix where they like.
HWY_INLINE void ql_step(Column diagonal, Column below, Square vectors, Index top,
                        hn::Mask<Doubles> active) {
    const Index n = vectors.size;
    const auto update = [&](Column column, Index i, Vec value)
                            HWY_ATTR { column.set(i, hn::IfThenElse(active, value, column[i])); };
    const Vec one = hn::Set(d, 1.0), tiny = hn::Set(d, kTiny);

    // Wilkinson's shift: the eigenvalue of the top corner that is nearer to its first entry.
    const Vec gap = hn::Mul(hn::Sub(diagonal[top + 1], diagonal[top]), hn::Set(d, 0.5));
    const Vec squared = hn::Mul(below[top], below[top]);
    const Vec root = hn::CopySign(hn::Sqrt(hn::MulAdd(gap, gap, hn::Add(squared, tiny))), gap);
    const Vec shift = hn::Sub(diagonal[top], hn::Div(squared, hn::Add(gap, root)));

    Vec p = hn::Sub(diagonal[n - 1], shift), c = one, s = hn::Zero(d);
    for (Index i = n - 2; i >= top; --i) {
        const Vec e = below[i], shifted = hn::Sub(diagonal[i], shift);
        const Vec g = hn::Mul(c, e), h = hn::Mul(c, p);
        const Vec length_squared = hn::MulAdd(p, p, hn::Mul(e, e));
        const auto turns = hn::And(active, hn::Gt(length_squared, tiny));
        const Vec length = hn::Sqrt(length_squared), inverse = hn::Div(one, length);
        if (i < n - 2) update(below, i + 1, hn::Mul(s, length));
        s = hn::IfThenElseZero(turns, hn::Mul(e, inverse));
        c = hn::IfThenElse(turns, hn::Mul(p, inverse), one);
        p = hn::NegMulAdd(s, g, hn::Mul(c, shifted));
        const Vec mixed = hn::MulAdd(c, g, hn::Mul(s, shifted));
        update(diagonal, i + 1, hn::Add(hn::MulAdd(s, mixed, h), shift));

        const Column left = vectors[i], right = vectors[i + 1];
        for (Index row = 0; row < n; ++row) {
            const Vec x = left[row], y = right[row];
            right.set(row, hn::MulAdd(s, x, hn::Mul(c, y)));
            left.set(row, hn::NegMulAdd(s, y, hn::Mul(c, x)));
        }
    }
    update(below, top, hn::Mul(s, p));
    update(diagonal, top, hn::MulAdd(c, p, shift));
}

void decompose_group(double* entries, double* eigenvectors, double* work, Index n, Index count) {
    for (Index lane = 0; lane < count; lane += hn::MaxLanes(d)) {
        const Square a{entries + lane, n}, vectors{eigenvectors + lane, n}, rows{work + lane, n};
        const Column diagonal = rows[0], below = rows[1];
        tridiagonalise(a, diagonal, below, rows[2]);
        multiply_reflections(a, vectors);
        for (Index top = 0; top < n - 1; ++top) {
            for (int step = 0; step < 50; ++step) {
                const auto active = hn::Gt(hn::Abs(below[top]), hn::Set(d, kNegligible));
                if (hn::AllFalse(d, active)) break;
                ql_step(diagonal, below, vectors, top, active);
            }
        }
    }
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(decompose_group);

}  // namespace

void GroupEigensolver::reset(Index size) {
    size_ = size;
    entries_.assign(size * size * kGroup, 0.0);
    vectors_.resize(entries_.size());
    work_.resize(3 * size * kGroup);
}

void GroupEigensolver::solve(Index count) {
    const auto decompose = HWY_DYNAMIC_DISPATCH(decompose_group);
    decompose(entries_.data(), vectors_.data(), work_.data(), size_, count);
}

}  // namespace gr::coprime
#endif
