#include "gnuradio/coprime/coarray/music.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace gr::coprime {
namespace {

// The grid only brackets the minima. Two that are closer than its step are found as one.
constexpr double kPointsPerBeam = 64;
constexpr double kEdgeMarginInBeams = 1.0 / 16;

double beamwidth(Index terms) {
    return 2 * kPi / terms;
}

RealVector search_grid(Index terms, Sector sector) {
    const double beams = (sector.high - sector.low) / beamwidth(terms);
    return RealVector::LinSpaced(2 + static_cast<Index>(beams * kPointsPerBeam), sector.low,
                                 sector.high);
}

}  // namespace

NullFinder::NullFinder(Index terms, Sector sector, Method method)
    : sector_(sector),
      reach_(sector.widened(kEdgeMarginInBeams * beamwidth(terms))),
      method_(method),
      grid_(search_grid(terms, reach_)) {}

RealVector NullFinder::find(const Vector& polynomial, Index count) {
    nulls_.clear();
    method_ == Method::kSearch ? search(polynomial) : solve(polynomial);
    std::sort(nulls_.begin(), nulls_.end(), [](Null a, Null b) { return a.depth < b.depth; });

    RealVector phases(std::min<Index>(count, nulls_.size()));
    for (Index k = 0; k < phases.size(); ++k) phases[k] = sector_.confine(nulls_[k].phase);
    std::sort(phases.begin(), phases.end());
    return phases;
}

void NullFinder::search(const Vector& polynomial) {
    derivative_.resize(polynomial.size());
    for (Index n = 0; n < polynomial.size(); ++n) derivative_[n] = polynomial[n] * Complex(0, n);
    auto slopes = grid_.evaluate(derivative_);
    if (reach_.circular()) slopes[grid_.size() - 1] = slopes[0];

    for (Index i = grid_.rise_after(0); i < grid_.size(); i = grid_.rise_after(i)) {
        // Newton's method on the slope, bisecting whenever it would leave the bracket.
        double low = grid_.phase(i - 1), high = grid_.phase(i);
        Null null{low + (high - low) * slopes[i - 1] / (slopes[i - 1] - slopes[i]), 0};
        for (int iteration = 0; iteration < 30; ++iteration) {
            const Derivatives p = differentiate(polynomial, null.phase);
            (p.slope < 0 ? low : high) = null.phase;
            double next = null.phase - p.slope / p.curvature;
            if (!(next >= low && next <= high)) next = (low + high) / 2;
            const double step = next - null.phase;
            null = {next, p.value + p.slope * step / 2};
            if (std::abs(step) < 1e-6) break;
        }
        nulls_.push_back(null);
    }
}

void NullFinder::solve(const Vector& polynomial) {
    Index order = polynomial.size() - 1;
    while (order > 0 && std::abs(polynomial[order]) < 1e-12) --order;
    if (order == 0) return;

    // 2 z^order p(z) has the coefficients conj(c[order..1]), 2 c[0], c[1..order].
    Matrix companion = Matrix::Zero(2 * order, 2 * order);
    companion.diagonal(-1).setOnes();
    companion.rightCols<1>() << polynomial.segment(1, order).reverse().conjugate(),
        2.0 * polynomial[0], polynomial.segment(1, order - 1);
    companion.rightCols<1>() /= -polynomial[order];
    const Eigen::ComplexEigenSolver<Matrix> solver(companion, false);
    if (solver.info() != Eigen::Success) return;

    // Roots come in pairs z, 1 / conj(z). Rounding can put both of a double root on one side of
    // the circle, so they are reflected inside and paired by distance.
    std::vector<Complex> roots;
    for (Complex z : solver.eigenvalues()) roots.push_back(std::abs(z) > 1 ? z / std::norm(z) : z);
    while (!roots.empty()) {
        const Complex root = roots.back();
        roots.pop_back();
        const auto twin = std::min_element(roots.begin(), roots.end(), [&](Complex a, Complex b) {
            return std::norm(a - root) < std::norm(b - root);
        });
        const double phase = reach_.alias(std::arg(root + *twin));
        if (reach_.circular() || (phase >= reach_.low && phase <= reach_.high)) {
            nulls_.push_back({phase, 1 - std::abs(root)});
        }
        roots.erase(twin);
    }
}

}  // namespace gr::coprime
