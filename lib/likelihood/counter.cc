#include "gnuradio/coprime/likelihood/counter.h"

namespace gr::coprime {
namespace {

// The channels of a real radio differ in noise by up to this factor.
constexpr double kNoiseSpread = 2;

// Sources to try beyond a plain noise floor. On a large array, trying all would take minutes.
constexpr Index kBeyondFloor = 8;

}  // namespace

Counter::Counter(const Eigen::VectorXi& positions, Index virtual_size, Sector sector)
    : most_(virtual_size - 1),
      fitter_(positions, sector),
      search_(fitter_),
      finder_(virtual_size, sector, Method::kSearch) {}

RealVector Counter::count(const MatrixView& covariance, double snapshots, Subspaces* subspaces) {
    fitter_.load(covariance, snapshots);
    subspaces_ = subspaces;
    eigenvalues_ = fitter_.eigenvalues();

    const std::optional<Fit> perfect = count_perfect();
    Scene scene = (perfect ? *perfect : count_imperfect()).scene;
    scene.sort();
    return scene.phases;
}

std::optional<Fit> Counter::count_perfect() {
    const Index channels = eigenvalues_.size();
    const Index least = std::min(rank(1), most_);

    // On a small array, a few faint sources can mimic unequal noise well enough to fit.
    if (const Index plain = rank(kNoiseSpread); plain < least) {
        if (auto with_errors = explained_by_errors(from_music(plain, true).scene))
            return with_errors;
    }

    Fit fit = from_music(least, true);
    // With no noise floor in sight there may be many more, and it is quicker to start at the top.
    if (fitter_.misfit(fit) > 1 && least == channels - 1 && least < most_) {
        const Fit crowded = from_music(most_, true);
        if (fitter_.misfit(crowded) <= 1) return thin(crowded);
        if (auto with_errors = explained_by_errors(fit.scene)) return with_errors;
    }
    if (fitter_.misfit(fit) > 1) fit = search_.recover(std::move(fit));

    const Scene fewest = fit.scene;
    while (fit.scene.sources() < ceiling(least)) {
        const bool fits = fitter_.misfit(fit) <= 1;
        if (fits && fit.deviance < penalty()) break;
        if (!fits && fit.scene.sources() == least + 1 && least < channels - 1) {
            if (auto with_errors = explained_by_errors(fewest)) return with_errors;
        }
        Fit more = best_with(fit.scene.sources() + 1, &fit, true);
        if (fits && fit.deviance - more.deviance < penalty()) break;
        fit = std::move(more);
    }
    if (fitter_.misfit(fit) > 1) return std::nullopt;
    return thin(std::move(fit));
}

// The common case on a real array, which spares trying every greater count first.
std::optional<Fit> Counter::explained_by_errors(const Scene& scene) {
    if (scene.sources() > std::min(believable(eigenvalues_), rank(kNoiseSpread)))
        return std::nullopt;
    const Fit fit = fitter_.fit(imperfect(scene, channels()));
    if (fitter_.misfit(fit) > 1) return std::nullopt;
    return thin(fit);
}

// Each source must earn its penalty, against one fewer on a perfect array or on an imperfect one.
Fit Counter::thin(Fit fit) {
    while (fit.scene.sources() > 0) {
        const auto [doubted, certainty] = search_.least_certain(fit.scene);
        if (certainty * certainty > 2 * penalty()) break;

        Index weakest;
        fit.scene.powers.minCoeff(&weakest);
        Fit fewer = search_.drop(fit.scene, weakest);
        const auto will_do = [&] { return fewer.deviance - fit.deviance < penalty(); };
        if (!will_do() && doubted != weakest) {
            fewer = better(fewer, search_.drop(fit.scene, doubted));
        }
        if (!will_do() && fewer.scene.perfect() && fewer.scene.sources() >= rank(1)) {
            fewer = fitter_.fit(imperfect(fewer.scene, channels()));
            if (fitter_.misfit(fewer) > 1) break;
        }
        if (!will_do()) break;
        fit = std::move(fewer);
    }
    return fit;
}

Fit Counter::count_imperfect() {
    const Index channels = eigenvalues_.size();
    fitter_.set_loading(kDynamicRange * eigenvalues_[channels - 1]);
    const Index least = std::min(rank(kNoiseSpread), most_);

    std::vector<Fit> fits{best_with(least, nullptr, false)};
    while (fits.back().scene.sources() < ceiling(least) && fitter_.misfit(fits.back()) > 1) {
        fits.push_back(best_with(fits.back().scene.sources() + 1, &fits.back(), false));
    }

    // Quasi-likelihood: deviance counts in units of what even the best model leaves unexplained.
    const double unit = std::max(1.0, 2 * fitter_.misfit(fits.back()));
    const auto score = [&](const Fit& fit) {
        return fit.deviance / unit + penalty() * fit.scene.sources();
    };
    return *std::min_element(fits.begin(), fits.end(),
                             [&](const Fit& a, const Fit& b) { return score(a) < score(b); });
}

Fit Counter::from_music(Index sources, bool perfect) {
    RealVector start;
    if (subspaces_ && sources > 0) {
        start = finder_.find(subspaces_->null_polynomial(sources), sources);
    }
    const Scene seed = search_.seed(start);
    return search_.complete(perfect ? seed : imperfect(seed, channels()), sources);
}

Fit Counter::best_with(Index sources, const Fit* fewer, bool perfect) {
    Fit fit = from_music(sources, perfect);
    if (fitter_.misfit(fit) <= 1) return fit;
    return fewer ? better(fit, search_.grow(fewer->scene)) : search_.recover(std::move(fit));
}

// The fewest sources that leave the other eigenvalues equal, but for chance and a factor `slack`.
// No model with fewer can fit, whatever its steering vectors.
Index Counter::rank(double slack) const {
    const Index channels = eigenvalues_.size();
    if (!fitter_.can_judge()) return 0;
    for (Index floor = channels; floor > 1; --floor) {
        const Eigen::ArrayXd noise = eigenvalues_.head(floor).array() + fitter_.loading();
        const double deviance =
            2 * fitter_.snapshots() * floor * (std::log(noise.mean()) - noise.log().mean());
        if (noise[floor - 1] < slack * noise[0] ||
            deviance < fitter_.tolerance(floor * floor - 1) + penalty() / 2) {
            return channels - floor;
        }
    }
    return channels - 1;
}

Index Counter::ceiling(Index least) const {
    const bool has_floor = fitter_.can_judge() && least < channels() - 2;
    return has_floor ? std::min(least + kBeyondFloor, most_) : most_;
}

// In deviance, for each source: 3 log Q in log likelihood.
double Counter::penalty() const {
    return 6 * std::log(std::max(fitter_.snapshots(), 20.0));
}

}  // namespace gr::coprime
