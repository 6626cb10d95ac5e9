// What speaks against a scene.
#pragma once

#include "gnuradio/coprime/likelihood/fitter.h"

namespace gr::coprime {

/// Flags, with the values that they have in Python.
enum Doubt : unsigned {
    kCalibration = 1,
    kMisfit = 2,
    kAmbiguity = 4,
    kImage = 8,
    kFewSnapshots = 16,
    kClipping = 64,
};

/// Judges scenes on the frame that the fitter holds.
class Verdict {
public:
    Verdict(Response& response, const Fitter& fitter, const Options& options)
        : response_(response), fitter_(fitter), options_(options), freedom_(response.freedom()) {}

    /// What holds for any frame that shows this scene. It concerns the sources that are `reported`.
    unsigned doubts(const Fit& fit, const std::vector<Index>& reported) const;

private:
    bool is_far_fetched(const Scene& scene) const;
    bool is_beyond_expectation(const Scene& scene) const;
    bool may_be_phases(const Scene& scene) const;
    bool cannot_be_refuted(const Fit& fit) const;
    bool is_ambiguous(const Fit& fit, Index source) const;
    bool is_image(const Scene& scene, Index source) const;
    bool is_harmonic(const Scene& scene, Index source) const;
    Vector heard(const Scene& scene, Index source) const;

    Response& response_;
    const Fitter& fitter_;
    Options options_;
    Index freedom_;
};

}  // namespace gr::coprime
