#include "gnuradio/coprime/likelihood/verdict.h"

#include <algorithm>

#include "gnuradio/coprime/likelihood/twins.h"

namespace gr::coprime {
namespace {

// Two bearings differ beyond so many standard deviations, and so many beamwidths.
constexpr double kOtherStds = 3, kOtherBeams = 0.2;

// An image is at least 16 dB down. Channel errors leave it this much of its likeness.
constexpr double kMostImage = 0.025, kImageLikeness = 0.85;

// All the harmonics of a tone that is clipped square. They are often strong enough for real
// sources, so the likeness must be closer.
constexpr double kMostHarmonics = 0.25, kHarmonicLikeness = 0.95;

// Over their expected size. Distortions beyond it stand for paths that the scene lacks.
constexpr double kMostDistortion = 2;

// How far the measured worth of a frame may be off, when its signals differ in bandwidth.
constexpr double kMostDispersion = 3;

// Of a source's price. A given count can keep one that explains less, and noise does that anywhere.
constexpr double kLeastCertainty = 0.5;

// Over its mean, the spread that the levels of uncalibrated channels seldom exceed.
constexpr double kEvenLevels = 3;

// As multiples of the chi-squared that expected errors reach at the false-alarm rate. Gains turn no
// bearing, and may be twice as large. Random phases can look like small ones, so those get less.
constexpr double kGainsAllowed = 4, kPhasesAllowed = 2.0 / 3;

double spread(const RealVector& values) {
    return (values.array() - values.mean()).square().sum();
}

// How nearly a vector has this multiple of another's phases, from 0 to 1.
double likeness(const Vector& vector, const Vector& other, int multiple) {
    const Vector made =
        other.unaryExpr([&](Complex value) { return std::polar(1.0, multiple * std::arg(value)); });
    return std::norm(made.normalized().dot(vector.normalized()));
}

}  // namespace

unsigned Verdict::doubts(const Fit& fit, const std::vector<Index>& reported) const {
    const Scene& scene = fit.scene;
    const bool excused = scene.dispersion < kMostDispersion * fitter_.frame().most_dispersion();
    if (reported.empty()) return excused ? 0u : kMisfit;
    unsigned doubts = 0;
    if (is_beyond_expectation(scene) || may_be_phases(scene)) doubts |= kCalibration;
    if (fit.misfit > 1 || !excused || is_far_fetched(scene)) doubts |= kMisfit;
    if (!fitter_.chance().can_judge()) doubts |= kFewSnapshots;
    if (fit.has_unproven_source || cannot_be_refuted(fit)) doubts |= kAmbiguity;
    for (const Index k : reported) {
        if (is_ambiguous(fit, k)) doubts |= kAmbiguity;
        if (is_image(scene, k)) doubts |= kImage;
        if (is_harmonic(scene, k)) doubts |= kClipping;
    }
    return doubts;
}

// Distortions fit nearly anything if they are large, or have more sources to bend than were given.
bool Verdict::is_far_fetched(const Scene& scene) const {
    return scene.distorted && (scene.sizes[Scene::kDistortions] > kMostDistortion ||
                               scene.count() > options_.count.value_or(scene.count()));
}

// What is common to the channels does not show, and nor does a slope of phase.
bool Verdict::is_beyond_expectation(const Scene& scene) const {
    if (!scene.has_errors()) return false;
    const auto chi_squared = [&](Index kind) {
        return spread(scene.errors.col(kind)) / std::pow(options_.error_stds[kind], 2);
    };
    const Chance& chance = fitter_.chance();
    const double gains = response_.channels() - 1, phases = gains - response_.dimensions();
    return chi_squared(Scene::kLogGain) > kGainsAllowed * chance.quantile(gains) ||
           chi_squared(Scene::kPhase) >
               std::max(kPhasesAllowed * chance.quantile(phases), chance.quantile(1));
}

// An echo ripples the levels along the array. If they are as even as the gains are expected to be,
// a lone source with an echo is no better an explanation than phases that were never calibrated.
bool Verdict::may_be_phases(const Scene& scene) const {
    if (scene.count() != 1 || !scene.sources[0].echo || scene.remembers) return false;
    const double std = options_.error_stds[Scene::kLogGain];
    return spread(heard(scene, 0).cwiseAbs().array().log()) <
           kEvenLevels * std * std * (response_.channels() - 1);
}

// With a source for each lag, a scene can make any covariance that more sources would. And if its
// gains and phases take all the freedom that is left, it can make nearly any other.
bool Verdict::cannot_be_refuted(const Fit& fit) const {
    const Scene& scene = fit.scene;
    if (scene.count() == 1) return false;
    const Index taken = 2 * (response_.channels() - 1) - response_.dimensions();
    return (options_.count != scene.count() && fit.layout.signals() >= freedom_) ||
           (!scene.perfect() && fit.freedom <= taken);
}

bool Verdict::is_ambiguous(const Fit& fit, Index source) const {
    const Source& own = fit.scene.sources[source];
    if (fit.certainty(source) < kLeastCertainty * fitter_.chance().source()) return true;
    if (!fitter_.exhausted() && has_twin(response_, own.direction, options_)) return true;
    if (own.echo && std::pow(own.echo->log_gain.real(), 2) < kRival / fit.echo_certainty(source)) {
        return true;  // either path may be the stronger
    }
    const double near = std::max(kOtherStds * std::sqrt(fit.direction_variances(source).sum()),
                                 kOtherBeams * response_.beamwidth());
    const auto is_near = [&](const Direction& other) {
        return response_.offset(own.direction, other).norm() < near;
    };
    // One with fewer sources is no rival: each source has already paid its price.
    for (const auto& [score, directions] : fitter_.tried()) {
        if (score < fit.score + kRival && directions.size() >= fit.scene.sources.size() &&
            std::none_of(directions.begin(), directions.end(), is_near)) {
            return true;
        }
    }
    return false;
}

// Unequal I and Q add a signal with minus the phases of each that is heard.
bool Verdict::is_image(const Scene& scene, Index source) const {
    for (Index k = 0; k < scene.count(); ++k) {
        if (scene.sources[source].power < kMostImage * scene.sources[k].power &&
            likeness(heard(scene, source), heard(scene, k), -1) > kImageLikeness)
            return true;
    }
    return false;
}

// Clipping adds one with minus three times a tone's phases. That outlasts a mixer, unlike the
// rails.
bool Verdict::is_harmonic(const Scene& scene, Index source) const {
    double total = 0;
    for (const Source& each : scene.sources) total += each.power;
    for (Index k = 0; k < scene.count(); ++k) {
        if (k != source && total < (1 + kMostHarmonics) * scene.sources[k].power) {
            return likeness(heard(scene, source), heard(scene, k), -3) > kHarmonicLikeness;
        }
    }
    return false;
}

Vector Verdict::heard(const Scene& scene, Index source) const {
    Model model(response_);
    model.set(scene);
    return model.heard(source);
}

}  // namespace gr::coprime
