#include "gnuradio/coprime/coarray/polynomial.h"

#include <algorithm>

// Highway compiles what follows once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coarray/polynomial.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::coprime {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Clenshaw's recurrence, in double precision because the nulls are what matters.
void clenshaw(const Complex* coefficients, Index terms, const double* cosines, const double* sines,
              size_t points, double* values) {
    const hn::CappedTag<double, 8> d;
    for (size_t i = 0; i < points; i += hn::Lanes(d)) {
        const auto c = hn::LoadU(d, cosines + i), twice = hn::Add(c, c);
        auto re = hn::Zero(d), im = re, re_before = re, im_before = re;
        for (Index n = terms - 1; n > 0; --n) {
            const auto re_rest = hn::Sub(hn::Set(d, coefficients[n].real()), re_before);
            const auto im_rest = hn::Sub(hn::Set(d, coefficients[n].imag()), im_before);
            re_before = re;
            im_before = im;
            re = hn::MulAdd(twice, re, re_rest);
            im = hn::MulAdd(twice, im, im_rest);
        }
        const auto even = hn::MulAdd(c, re, hn::Sub(hn::Set(d, coefficients[0].real()), re_before));
        hn::StoreU(hn::NegMulAdd(hn::LoadU(d, sines + i), im, even), d, values + i);
    }
}

// The first point from `i` on that is not negative, but follows one that is; or else `points`.
Index next_rise(const double* values, Index i, Index points) {
    const hn::CappedTag<double, 8> d;
    for (; i + static_cast<Index>(hn::Lanes(d)) <= points; i += hn::Lanes(d)) {
        const auto rises = hn::And(hn::Lt(hn::LoadU(d, values + i - 1), hn::Zero(d)),
                                   hn::Ge(hn::LoadU(d, values + i), hn::Zero(d)));
        if (const auto lane = hn::FindFirstTrue(d, rises); lane >= 0) return i + lane;
    }
    while (i < points && !(values[i - 1] < 0 && values[i] >= 0)) ++i;
    return i;
}

void decibels_below_least(const double* values, size_t points, float* levels) {
    constexpr float kRounding = 1e-14f;  // an exact null comes out as this much, of either sign
    for (size_t i = 0; i < points; ++i) levels[i] = static_cast<float>(values[i]);

    const hn::CappedTag<float, 16> d;
    auto peak = hn::Set(d, -1e30f);
    for (size_t i = 0; i < points; i += hn::Lanes(d)) {
        const auto value = hn::Max(hn::LoadU(d, levels + i), hn::Set(d, kRounding));
        const auto level = hn::Mul(hn::Log10(d, value), hn::Set(d, -10.0f));
        peak = hn::Max(peak, level);
        hn::StoreU(level, d, levels + i);
    }
    peak = hn::MaxOfLanes(d, peak);
    for (size_t i = 0; i < points; i += hn::Lanes(d)) {
        hn::StoreU(hn::Sub(hn::LoadU(d, levels + i), peak), d, levels + i);
    }
}

}  // namespace HWY_NAMESPACE
}  // namespace gr::coprime
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::coprime {
namespace {

HWY_EXPORT(clenshaw);
HWY_EXPORT(next_rise);
HWY_EXPORT(decibels_below_least);

constexpr Index kWidest = 16;

}  // namespace

PhaseGrid::PhaseGrid(const RealVector& phases) : phases_(phases) {
    const Index padded = (size() + kWidest - 1) / kWidest * kWidest;
    RealVector all = RealVector::Constant(padded, phases[0]);
    all.head(size()) = phases;
    cosines_ = all.array().cos();
    sines_ = all.array().sin();
    values_.resize(padded);
    levels_.resize(padded);
}

Eigen::Map<RealVector> PhaseGrid::evaluate(const Vector& coefficients) {
    const auto kernel = HWY_DYNAMIC_DISPATCH(clenshaw);
    kernel(coefficients.data(), coefficients.size(), cosines_.data(), sines_.data(), values_.size(),
           values_.data());
    return {values_.data(), size()};
}

Index PhaseGrid::rise_after(Index point) const {
    return HWY_DYNAMIC_DISPATCH(next_rise)(values_.data(), point + 1, size());
}

void PhaseGrid::reciprocal_db(const Vector& coefficients, float* out) {
    evaluate(coefficients);
    HWY_DYNAMIC_DISPATCH(decibels_below_least)(values_.data(), values_.size(), levels_.data());
    std::copy_n(levels_.data(), size(), out);
}

Derivatives differentiate(const Vector& coefficients, double phase) {
    const Complex step = std::polar(1.0, phase);
    Derivatives p{0, 0, 0};
    Complex turn = 1;
    for (Index n = 0; n < coefficients.size(); ++n, turn *= step) {
        const Complex term = coefficients[n] * turn;
        p.value += term.real();
        p.slope -= n * term.imag();
        p.curvature -= n * n * term.real();
    }
    return p;
}

}  // namespace gr::coprime
#endif
