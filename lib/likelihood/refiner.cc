#include "gnuradio/coprime/likelihood/refiner.h"

namespace gr::coprime {
namespace {

// The deviance that a source must explain, so that noise passes for one in about 0.1% of frames.
// Noise has many directions in which to fake a lone source, but few ways to fake a close pair.
constexpr double kLoneEvidence = 17;
constexpr double kPairEvidence = 9;

// Powers as shares of the strongest source's.
constexpr double kFaint = 0.03;
constexpr double kPlain = 0.3;

constexpr double kAboveNoise = 3;  // times the least eigenvalue

constexpr double kMostLoading = 4;  // times the mean power: the fit is least squares by then
constexpr double kOverrule = 2;     // in deviance

// Whether all the sources are of a kind in power, which is where MUSIC can be trusted.
bool plain(const Scene& scene) {
    return scene.sources() > 0 && scene.powers.minCoeff() > kPlain * scene.powers.maxCoeff();
}

}  // namespace

Refiner::Refiner(const Eigen::VectorXi& positions, Sector sector)
    : fitter_(positions, sector), search_(fitter_) {}

Refined Refiner::refine(const MatrixView& covariance, double snapshots, const RealVector& start,
                        Index sources) {
    fitter_.load(covariance, snapshots);
    const Scene music = search_.seed(start);
    Fit fit = fit_perfect(music, sources);
    if (!fits(fit)) fit = fit_imperfect(music, fit.scene);
    fit = prune(std::move(fit));

    // With as many sources as antennas, errors of the wrong kind can pass for gains and phases.
    const bool crowded = fit.scene.sources() >= positions().size();
    const bool doubtful = !fit.scene.perfect() && (crowded || !fits(fit));
    if (doubtful) {
        // MUSIC that was asked for more sources than the covariance holds has no say.
        const RealVector eigenvalues = fitter_.eigenvalues();
        const Index needed = std::min(music.sources(), positions().size());
        const Scene witness = believable(eigenvalues) >= needed ? music : Scene{};
        // Asked for too few, it has all the say: it bears the others better than the likelihood.
        const Index above_noise = (eigenvalues.array() > kAboveNoise * eigenvalues[0]).count();
        const bool too_few = std::min(above_noise, believable(eigenvalues)) > sources;
        fit = loosen(std::move(fit), witness);
        blend(fit.scene, witness, too_few ? 1.0 : 0.5);
    }

    Scene& scene = fit.scene;
    scene.sort();
    // A well calibrated array needs this model too, for its unequal noise, but has no wide errors.
    const double error_scale = std::max(Fitter::error_scale(scene), doubtful ? 1.0 : 0.0);
    const RealVector variances = fitter_.variances(scene, error_scale).head(scene.sources()) *
                                 std::max(1.0, fitter_.misfit(fit));
    scene.powers *= fitter_.scale();
    scene.noise *= fitter_.scale();
    return {std::move(scene), variances};
}

Fit Refiner::fit_perfect(const Scene& music, Index sources) {
    Fit fit = search_.recover(search_.complete(music, sources));
    // In a crowded scene a strong source can sit at an alias of its place, and still nearly fit.
    const double misfit = fitter_.misfit(fit);
    if (sources >= positions().size() && misfit > 0.75 && misfit < 4) fit = search_.move_any(fit);
    if (fits(fit) || sources < 2 || (plain(music) && music.sources() == sources)) return fit;
    // From nothing, the strongest source first: MUSIC is lost when powers differ widely.
    return better(fit, search_.recover(search_.complete(search_.seed({}), sources)));
}

Fit Refiner::fit_imperfect(const Scene& music, const Scene& perfect) {
    const Index channels = positions().size();
    const Index sources = perfect.sources();
    Fit fit = fitter_.fit(imperfect(perfect, channels));
    if (fits(fit)) return fit;
    // The perfect model may have spent sources on the errors, so the other starts get their turn.
    fit = better(fit, search_.complete(imperfect(music, channels), sources));
    if (!fits(fit) && sources > 1 && !plain(music)) {
        const Scene strongest = search_.complete(search_.seed({}), 1).scene;
        fit = better(fit, search_.complete(imperfect(strongest, channels), sources));
    }
    return search_.recover(std::move(fit));
}

Fit Refiner::loosen(Fit fit, const Scene& music) {
    // Loading would drown a faint source, or feed it on the errors. It stays as it was found.
    Scene faint;
    for (Index k = fit.scene.sources() - 1; k >= 0; --k) {
        if (fit.scene.powers[k] >= kFaint * fit.scene.powers.maxCoeff()) continue;
        faint.add(fit.scene.phases[k], fit.scene.powers[k]);
        fit.scene.remove(k);
    }
    while (!fits(fit) && fitter_.loading() < kMostLoading) {
        fitter_.set_loading(std::max(4 * fitter_.loading(), fit.scene.noise));
        fit = fitter_.fit(fit.scene);
    }

    // If MUSIC saw all its sources plainly, only a far better fit may overrule it.
    if (plain(music) && music.sources() >= fit.scene.sources()) {
        Fit from_music = fitter_.fit(imperfect(music, positions().size()));
        if (from_music.deviance < kOverrule * fit.deviance) return from_music;
    }
    for (Index k = 0; k < faint.sources(); ++k) fit.scene.add(faint.phases[k], faint.powers[k]);
    return fit;
}

// Two estimates with different errors: their mean is seldom worse than either. MUSIC's errors come
// from the total power, so it has less say about a weak source.
void Refiner::blend(Scene& scene, const Scene& music, double most_say) const {
    for (Index k = 0; k < scene.sources(); ++k) {
        const double offset = music.nearest(scene.phases[k]).second;
        if (std::abs(offset) > fitter_.beamwidth() / 2) continue;
        const double say = most_say * std::min(1.0, scene.powers[k] / scene.powers.mean());
        scene.phases[k] = fitter_.sector().confine(scene.phases[k] + say * offset);
    }
}

Fit Refiner::prune(Fit fit) {
    while (fit.scene.sources() > 0) {
        const auto [doubted, certainty] = search_.least_certain(fit.scene);
        if (certainty > kCertain) break;

        Fit without = search_.drop(fit.scene, doubted);
        const double offset = without.scene.nearest(fit.scene.phases[doubted]).second;
        const bool paired = std::abs(offset) < fitter_.beamwidth() / 4;
        const bool faint = fit.scene.powers[doubted] < kFaint * fit.scene.powers.maxCoeff();
        if (!fitter_.can_judge() && !paired && !faint) break;  // too few snapshots to overrule K
        // Where the model is wrong, a twin or a faint source must outweigh that error as well.
        const double unit = paired || faint ? std::max(1.0, fitter_.misfit(fit)) : 1;
        const double evidence = (without.deviance - fit.deviance) / unit;
        if (evidence > (paired ? kPairEvidence : kLoneEvidence)) break;
        fit = std::move(without);
    }
    return fit;
}

}  // namespace gr::coprime
