#include "gnuradio/coprime/likelihood/estimator.h"

#include <algorithm>

namespace gr::coprime {
namespace {

// In radians. Phases that spread further wrap round, and then fit wrong directions as well.
constexpr double kMostLearned = 0.7;

Direction of_direction(const RealVector& values, const Layout& layout, Index source) {
    Direction part = Direction::Zero();
    const Index first = layout.direction(source), size = layout.power(source) - first;
    for (Index d = 0; d < size; ++d) part[d] = values[first + d];
    return part;
}

}  // namespace

Estimator::Estimator(Response& response, double snapshots, const Options& options)
    : response_(response),
      snapshots_(snapshots),
      options_(options),
      fitter_(response, options),
      search_(response, fitter_, options),
      expectation_(response, snapshots, options.false_alarm),
      refitted_(response, snapshots, options.false_alarm) {}

const Finding& Estimator::estimate(const MatrixView& covariance, FrontEnd& front_end,
                                   Memory* memory) {
    fitter_.renew_budget();
    const bool is_followed = memory && followed_ && followed_ == memory->scene();
    // With no more snapshots than channels, nothing can show that a scene has changed.
    if (!memory || snapshots_ <= response_.channels()) {
        Frame frame(covariance, snapshots_);
        report(search_.run(frame, front_end), frame.scale());
    } else if (is_followed && follow(covariance)) {
        const double novelty = expectation_.novelty(covariance, memory->last_frame());
        if (memory->add(covariance, novelty)) review(front_end, *memory);
        if (memory->block_is_full()) memory->end_block(options_.error_stds);
    } else {
        // In a crowded scene, small moves of all the sources would explain such a jump as well.
        if (is_followed && followed_->has_errors()) {
            if (const auto channel = expectation_.jumped_channel(covariance))
                memory->doubt(*channel);
        }
        memory->end_block(options_.error_stds);
        memory->add(covariance, 1);
        report(review(front_end, *memory), covariance.diagonal().real().mean());
    }
    finding_.finished = !fitter_.exhausted();
    return finding_;
}

// Reports the frame if it shows the remembered sources, and no others.
bool Estimator::follow(const MatrixView& covariance) {
    if (expectation_.admits(covariance)) {
        report(expectation_.stepped(), expectation_.layout(), expectation_.variances());
    } else if (!follow_new_powers(covariance)) {
        return false;
    }
    for (size_t k = 0; k < array_variances_.size(); ++k) {
        finding_.variances[k] += array_variances_[k];
    }
    choose_sources(followed_->leak);
    return true;
}

// Signals fade. That is no change of scene unless one has gone, or moved.
bool Estimator::follow_new_powers(const MatrixView& covariance) {
    const Frame frame(covariance, snapshots_, followed_->loading);
    Scene before = *followed_;
    before.scale(1 / frame.scale());
    fitter_.load(frame, nullptr);
    Fit fit = fitter_.fit_signals(before);
    if (!fit.found()) return false;

    const double chance = fitter_.chance().source() * (1 + 1 / worth_);
    for (Index k = 0; k < before.count(); ++k) {
        const Source &was = before.sources[k], &is = fit.scene.sources[k];
        const Direction way = response_.offset(was.direction, is.direction);
        const Direction variance = of_direction(fit.variances, fit.layout, k);
        const double fall = std::max(was.power - is.power, 0.0);
        const bool moved = (way.array().square() > chance * variance.array()).any();
        const bool gone = fit.certainty(k) < fitter_.chance().source() &&
                          fall * fall > chance * fit.variances[fit.layout.power(k)];
        if (moved || gone) return false;
    }
    fit.scene.scale(frame.scale());
    refitted_.set(fit.scene, worth_);
    if (!refitted_.admits(covariance)) return false;
    report(fit.scene, fit.layout, fit.variances);
    return true;
}

// Searches the block's mean. Only a scene that fits may teach anything of the channels.
Fit Estimator::review(FrontEnd& front_end, Memory& memory) {
    Frame mean = memory.mean(snapshots_);
    const std::optional<Scene> known =
        memory.scene() ? std::optional(memory.start(mean)) : std::nullopt;
    Fit fit = search_.run(mean, front_end,
                          {&memory.evidence(), known ? &*known : nullptr, memory.is_steady(),
                           !memory.needs_fresh_search()});
    if (!fit.found()) {
        followed_ = nullptr;
        return fit;
    }
    Scene scene = fit.scene;
    scene.scale(mean.scale());
    // A mean can be dispersed because frames repeat, and frames can differ because signals fade.
    // Only what shows in both is the frames' own.
    scene.dispersion = std::clamp(memory.novelty(), 1.0, scene.dispersion);
    memory.remember(std::move(scene));
    const bool fits = fit.deviance < fitter_.chance().tolerance(fit.freedom);
    const bool unwrapped =
        fit.scene.sizes[Scene::kGains] * options_.error_stds[Scene::kPhase] < kMostLearned;
    if (fits && unwrapped && fit.scene.count() > 0 && !fitter_.exhausted()) {
        memory.learn(fitter_.evidence(fit.scene));
    }

    followed_ = memory.scene();
    worth_ = mean.snapshots() / snapshots_ * followed_->dispersion / fit.scene.dispersion;
    expectation_.set(*followed_, worth_);
    // The slope's size is judged from about as many values as there are channels, and what that
    // misses is in every frame alike. So its variance is that of Student's t.
    const double seen = std::max<Index>(response_.channels(), 4), student = seen / (seen - 2);
    array_variances_.clear();
    for (Index k = 0; k < (fit.scene.perfect() ? 0 : fit.scene.count()); ++k) {
        const Direction sampling = of_direction(expectation_.variances(), expectation_.layout(), k);
        const Direction whole = of_direction(fit.variances, fit.layout, k);
        array_variances_.push_back(student * (whole - sampling / worth_).cwiseMax(0));
    }
    return fit;
}

void Estimator::report(const Fit& fit, double scale) {
    const double misfit = fit.deviance / fitter_.chance().tolerance(fit.freedom);
    report(fit.scene, fit.layout, fit.variances * std::max(1.0, misfit));
    finding_.scene.scale(scale);
    choose_sources(fit.scene.leak);
}

void Estimator::report(const Scene& scene, const Layout& layout, const RealVector& variances) {
    finding_.scene.noise = scene.noise;
    finding_.scene.sources.clear();
    finding_.variances.clear();
    for (Index k = 0; k < scene.count(); ++k) {
        finding_.scene.sources.push_back({scene.sources[k].direction, scene.sources[k].power});
        finding_.variances.push_back(of_direction(variances, layout, k));
    }
}

// A given count takes the strongest. Without one, what an imperfect array may have made of a strong
// source is explained but not counted.
void Estimator::choose_sources(double leak) {
    std::vector<Source>& sources = finding_.scene.sources;
    const auto by_power = [](const Source& a, const Source& b) { return a.power < b.power; };
    while (!sources.empty()) {
        const auto [weakest, strongest] =
            std::minmax_element(sources.begin(), sources.end(), by_power);
        const bool leaked = weakest->power < leak * strongest->power;
        if (options_.count ? finding_.scene.count() <= *options_.count : !leaked) return;
        finding_.variances.erase(finding_.variances.begin() + (weakest - sources.begin()));
        sources.erase(weakest);
    }
}

}  // namespace gr::coprime
