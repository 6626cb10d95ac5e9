// What rests on the Gaussian model.
#include <numeric>

#include "arrays.h"
#include "gnuradio/coprime/likelihood/coarray_music.h"
#include "gnuradio/coprime/likelihood/estimator.h"
#include "gnuradio/coprime/likelihood/line_response.h"

namespace gr::coprime::bindings {
namespace {

RealVector phase_bound(const LineResponse& response, const RealVector& phases,
                       const RealVector& powers, double noise) {
    require(phases.size() == powers.size(), "expected one power a source");
    Scene scene;
    scene.noise = noise;
    for (Index k = 0; k < phases.size(); ++k) scene.sources.push_back({{phases[k], 0}, powers[k]});
    Model model(response);
    require(model.set(scene), "the noise power is too small: the covariance is singular");
    const Layout layout(scene, response);
    model.differentiate(scene, layout);
    RealMatrix matrix;
    model.information(matrix);
    Information information;
    information.set(matrix);
    const RealVector variances = information.variances();
    return RealVector::NullaryExpr(phases.size(),
                                   [&](Index k) { return variances[layout.direction(k)]; });
}

// The arrays of dsp's Findings, with a row a frame and sources in ascending order. What was not
// found is NaN, and so is all of a frame that is not usable.
class Findings {
public:
    Findings(Index frames, Index width)
        : phases_({frames, width}),
          powers_({frames, width}),
          variances_({frames, width}),
          echo_phases_({frames, width}),
          echo_gains_({frames, width}),
          noise_(frames),
          fit_(frames),
          finished_(frames),
          doubts_(frames) {
        for (auto* array : {&phases_, &powers_, &variances_, &echo_phases_, &noise_, &fit_}) {
            std::fill_n(array->mutable_data(), array->size(), kNaN);
        }
        std::fill_n(echo_gains_.mutable_data(), echo_gains_.size(), kNaN);
        std::fill_n(finished_.mutable_data(), frames, true);
        std::fill_n(doubts_.mutable_data(), frames, 0);
    }

    void write(Index frame, const Finding& finding, double fit) {
        const std::vector<Source>& sources = finding.scene.sources;
        order_.resize(sources.size());
        std::iota(order_.begin(), order_.end(), 0);
        std::sort(order_.begin(), order_.end(), [&](size_t a, size_t b) {
            return sources[a].direction[0] < sources[b].direction[0];
        });
        Index place = frame * phases_.shape(1);
        for (const size_t k : order_) {
            phases_.mutable_data()[place] = sources[k].direction[0];
            powers_.mutable_data()[place] = sources[k].power;
            if (!finding.variances.empty())
                variances_.mutable_data()[place] = finding.variances[k][0];
            if (const auto& echo = sources[k].echo) {
                echo_phases_.mutable_data()[place] = echo->direction[0];
                echo_gains_.mutable_data()[place] = std::exp(echo->log_gain);
            }
            ++place;
        }
        noise_.mutable_data()[frame] = finding.scene.noise;
        fit_.mutable_data()[frame] = fit;
        finished_.mutable_data()[frame] = finding.finished;
        doubts_.mutable_data()[frame] = finding.doubts;
    }

    py::tuple first(Index frames) const {
        const py::slice rows(0, frames, 1);
        return py::make_tuple(phases_[rows], powers_[rows], variances_[rows], echo_phases_[rows],
                              echo_gains_[rows], noise_[rows], fit_[rows], finished_[rows],
                              doubts_[rows]);
    }

private:
    Output<double> phases_, powers_, variances_, echo_phases_;
    Output<Complex> echo_gains_;
    Output<double> noise_, fit_;
    Output<bool> finished_;
    Output<int64_t> doubts_;
    std::vector<size_t> order_;
};

py::tuple assess(const LineResponse& response, const Input<Complex>& batch,
                 const Input<double>& phases) {
    const Matrices covariances(batch);
    require(covariances.size() == response.channels(), "the covariances are of another array");
    require_rows(phases, covariances.frames());
    LeastSquares least_squares(response);
    Findings findings(covariances.frames(), phases.shape(1));
    {
        const py::gil_scoped_release released;
        Finding finding;
        for (Index f = 0; f < covariances.frames(); ++f) {
            if (!usable(covariances[f])) continue;
            const Scene& scene =
                least_squares.with_powers(covariances[f], as_directions(found_in(phases, f)));
            finding.scene = scene;
            findings.write(f, finding, least_squares.goodness(covariances[f], scene));
        }
    }
    return findings.first(covariances.frames());
}

// The estimator of a line of antennas, with MUSIC for its guesses.
class LineEstimator {
public:
    LineEstimator(const LineResponse& response, const NullFinder& music, double snapshots,
                  const Options& options)
        : response_(response),
          music_(music),
          estimator_(response_, snapshots, options),
          least_squares_(response_) {}

    py::tuple find(const Input<Complex>& batch, const py::function& smoothed_from,
                   const Input<double>& oversampling, const Input<bool>& faulty, Memory* memory,
                   double seconds) {
        const Matrices covariances(batch);
        const Index frames = covariances.frames(), width = response_.most_sources();
        require(covariances.size() == response_.channels(), "the covariances are of another array");
        require(oversampling.size() == frames && faulty.size() == frames,
                "expected evidence for each frame");
        Findings findings(frames, width);
        Input<Complex> smoothed;
        const auto supply = [&](Index first) {
            const py::gil_scoped_acquire acquired;
            smoothed = smoothed_from(first);
            const Matrices z(smoothed);
            require(z.size() == width + 1 && z.frames() > 0, "Z does not fit");
            return Subspaces(z[0].data(), z.frames(), z.size());
        };
        Index f = 0;
        {
            const py::gil_scoped_release released;
            CoarrayMusic front_end(supply, music_);
            for (const Deadline deadline(seconds); f < frames && deadline.allows(f); ++f) {
                if (!usable(covariances[f])) continue;
                front_end.turn_to(f);
                const Samples samples{oversampling.data()[f], faulty.data()[f]};
                const Finding& finding =
                    estimator_.estimate(covariances[f], front_end, memory, samples);
                findings.write(f, finding, least_squares_.goodness(covariances[f], finding.scene));
            }
        }
        return findings.first(f);
    }

private:
    LineResponse response_;
    NullFinder music_;
    Estimator estimator_;
    LeastSquares least_squares_;
};

}  // namespace

void bind_likelihood(py::module_& module) {
    py::class_<LineResponse>(module, "LineResponse").def(py::init<Eigen::VectorXi, Sector>());
    py::class_<Options>(module, "Options")
        .def(py::init<std::optional<Index>, Eigen::Array3d, double, double>());
    py::class_<Memory>(module, "Memory").def(py::init<>()).def("errors", &Memory::errors);
    py::class_<LineEstimator>(module, "LineEstimator")
        .def(py::init<const LineResponse&, const NullFinder&, double, const Options&>())
        .def("find", &LineEstimator::find);
    module.def("phase_bound", phase_bound);
    module.def("assess", assess);
}

}  // namespace gr::coprime::bindings
