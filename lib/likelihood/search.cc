#include "gnuradio/coprime/likelihood/search.h"

#include "gnuradio/coprime/linalg/algebra.h"

namespace gr::coprime {
namespace {

RealVector candidate_phases(const Fitter& fitter) {
    const Sector sector = fitter.sector().widened(0);
    const auto points =
        2 + static_cast<Index>(16 * (sector.high - sector.low) / fitter.beamwidth());
    return RealVector::LinSpaced(points, sector.low, sector.high);
}

// R^-1 Rhat R^-1. Adding power along x raises the likelihood if x^H this x exceeds x^H R^-1 x, and
// the best power to add is their ratio less one, over x^H R^-1 x.
Matrix whitened_twice(const Matrix& inverse, const Matrix& data) {
    Matrix once, twice;
    multiply(data, inverse, once);
    multiply(inverse, once, twice);
    return twice;
}

}  // namespace

Scene imperfect(Scene scene, Index channels) {
    if (scene.perfect()) scene.errors.setZero(channels, Scene::kErrorKinds);
    return scene;
}

Search::Search(Fitter& fitter)
    : fitter_(fitter), assessor_(fitter.positions()), grid_(candidate_phases(fitter)) {}

Scene Search::seed(const RealVector& phases) {
    const Matrix& data = fitter_.data();
    Scene scene = assessor_.with_powers({data.data(), data.rows(), data.cols()}, phases);
    // Scoring cannot move a source that has no power, and is slow to raise a noise that has none.
    scene.powers = scene.powers.cwiseMax(1e-3);
    scene.noise = std::max(scene.noise, scene.sources() < data.rows() ? 1e-6 : 3e-3);
    return scene;
}

Fit Search::grow(const Scene& scene) {
    const Fit added = fitter_.fit(with_free_direction(scene));
    return scene.sources() > 0 ? better(added, fitter_.fit(with_split(scene))) : added;
}

Fit Search::complete(const Scene& scene, Index sources) {
    Fit fit = fitter_.fit(scene);
    while (fit.scene.sources() < sources) fit = grow(fit.scene);
    return fit;
}

Fit Search::drop(Scene scene, Index source) {
    // A neighbour inherits the power, and the two meet at their centre of gravity.
    const double phase = scene.phases[source], power = scene.powers[source];
    scene.remove(source);
    if (const auto [heir, offset] = scene.nearest(phase);
        std::abs(offset) < fitter_.beamwidth() / 2) {
        scene.powers[heir] += power;
        scene.phases[heir] -= offset * power / scene.powers[heir];
    }
    return fitter_.fit(std::move(scene));
}

Fit Search::recover(Fit fit) {
    for (Index round = 0; round < fit.scene.sources(); ++round) {
        const auto [doubted, certainty] = least_certain(fit.scene);
        if (fitter_.misfit(fit) <= 1 && certainty > kCertain) break;

        Index weakest;
        fit.scene.powers.minCoeff(&weakest);
        Fit moved = grow(drop(fit.scene, weakest).scene);
        const auto helps = [&] { return moved.deviance < fit.deviance * 0.99 - 0.5; };
        if (!helps() && doubted != weakest) moved = grow(drop(fit.scene, doubted).scene);
        if (!helps()) break;
        fit = std::move(moved);
    }
    return fit;
}

Fit Search::move_any(const Fit& fit) {
    Fit best = fit;
    for (Index source = 0; source < fit.scene.sources(); ++source) {
        Scene others = fit.scene;
        others.noise += others.powers[source];
        others.remove(source);
        best = better(best, fitter_.fit(with_free_direction(others)));
    }
    return best;
}

std::pair<Index, double> Search::least_certain(const Scene& scene) {
    const RealVector variances = fitter_.variances(scene).segment(scene.sources(), scene.sources());
    Index source;
    const double certainty = scene.powers.cwiseQuotient(variances.cwiseSqrt()).minCoeff(&source);
    return {source, certainty};
}

Scene Search::with_free_direction(const Scene& scene) {
    const Model& model = fitter_.model(scene);
    const RealVector expected = along_grid(model.inverse(), model.gains());
    const RealVector seen =
        along_grid(whitened_twice(model.inverse(), fitter_.data()), model.gains());
    Index point;
    const double ratio = seen.cwiseQuotient(expected).maxCoeff(&point);

    Scene grown = scene;
    grown.add(grid_.phase(point), std::max(ratio - 1, 1e-3) / expected[point]);
    return grown;
}

// Splitting a source of power d by +-h adds the power d h^2 along its slope vector.
Scene Search::with_split(const Scene& scene) {
    const Model& model = fitter_.model(scene);
    const Matrix slopes = model.slopes();
    const auto along_slopes = [&](const Matrix& form) -> RealVector {
        Matrix product;
        multiply(form, slopes, product);
        return slopes.conjugate().cwiseProduct(product).colwise().sum().real();
    };
    const RealVector expected = along_slopes(model.inverse());
    const RealVector seen = along_slopes(whitened_twice(model.inverse(), fitter_.data()));
    Index source;
    const double ratio = seen.cwiseQuotient(expected).maxCoeff(&source);
    const double power = std::max(ratio - 1, 1e-2) / expected[source];
    const double half = std::min(std::sqrt(power / scene.powers[source]), fitter_.beamwidth() / 3);

    Scene grown = scene;
    grown.powers[source] /= 2;
    grown.phases[source] = fitter_.sector().confine(scene.phases[source] - half);
    grown.add(fitter_.sector().confine(scene.phases[source] + half), grown.powers[source]);
    return grown;
}

// a^H form a for every steering vector a of the grid: a polynomial in the phase.
RealVector Search::along_grid(const Matrix& form, const Vector& gains) {
    const Eigen::VectorXi& positions = fitter_.positions();
    Vector coefficients = Vector::Zero(positions.maxCoeff() + 1);
    for (Index column = 0; column < form.cols(); ++column) {
        for (Index row = 0; row < form.rows(); ++row) {
            const int lag = positions[column] - positions[row];
            if (lag < 0) continue;
            coefficients[lag] +=
                (lag ? 2.0 : 1.0) * std::conj(gains[row]) * form(row, column) * gains[column];
        }
    }
    return grid_.evaluate(coefficients);
}

}  // namespace gr::coprime
