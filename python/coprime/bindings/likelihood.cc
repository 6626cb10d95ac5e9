// What rests on the Gaussian model.
#include "arrays.h"
#include "gnuradio/coprime/coarray/assess.h"
#include "gnuradio/coprime/coarray/music_errors.h"
#include "gnuradio/coprime/likelihood/counter.h"
#include "gnuradio/coprime/likelihood/refiner.h"

namespace gr::coprime::bindings {
namespace {

RealVector phase_bound(const Eigen::VectorXi& positions, const RealVector& phases,
                       const RealVector& powers, double noise) {
    require(phases.size() == powers.size(), "expected one power a source");
    const Scene scene{phases, powers, noise, {}};
    Model model(positions);
    require(model.set(scene), "the noise power is too small: the covariance is singular");
    return variances(model.information(scene)).head(scene.sources());
}

// The finite phases in a row of a batch.
RealVector found_in(const Input<double>& phases, Index frame) {
    const double* row = phases.data() + frame * phases.shape(1);
    const auto count =
        std::find_if(row, row + phases.shape(1), [](double x) { return x != x; }) - row;
    return Eigen::Map<const RealVector>(row, count);
}

void require_batch(const Matrices& covariances, Index channels, const Input<double>& phases) {
    require(covariances.size() == channels, "the covariances are of another array");
    require(phases.ndim() == 2 && phases.shape(0) == covariances.frames(),
            "expected a row a frame");
}

// A row a frame: `width` each of phases, powers and variances, then the noise and the goodness.
// What was not found is NaN, and so is all of a frame that is not usable.
class Table {
public:
    Table(Index frames, Index width)
        : array_({frames, 3 * width + 2}), data_(array_.mutable_data()), width_(width) {
        std::fill_n(data_, array_.size(), kNaN);
    }

    void write(Index frame, const Scene& scene, const RealVector& variances, double goodness) {
        double* row = data_ + frame * (3 * width_ + 2);
        for (const RealVector* values : {&scene.phases, &scene.powers, &variances}) {
            write_padded(*values, width_, row);
            row += width_;
        }
        row[0] = scene.noise;
        row[1] = goodness;
    }

    Output<double> array() const { return array_; }

private:
    Output<double> array_;
    double* data_;
    Index width_;
};

Output<double> assess(const Eigen::VectorXi& positions, const Input<Complex>& batch,
                      const Input<double>& phases) {
    const Matrices covariances(batch);
    require_batch(covariances, positions.size(), phases);
    Assessor assessor(positions);
    Table table(covariances.frames(), phases.shape(1));
    {
        const py::gil_scoped_release released;
        for (Index f = 0; f < covariances.frames(); ++f) {
            if (!usable(covariances[f])) continue;
            const Scene& scene = assessor.with_powers(covariances[f], found_in(phases, f));
            table.write(f, scene, {}, assessor.goodness(covariances[f], scene));
        }
    }
    return table.array();
}

Output<double> music_variances_batch(const Matrix& combiner, const Input<Complex>& batch,
                                     const Input<double>& phases, const Input<double>& powers) {
    const Matrices covariances(batch);
    require_batch(covariances, covariances.size(), phases);
    require(combiner.rows() == batch.shape(1) && powers.size() == phases.size(), "sizes differ");
    const Index width = phases.shape(1);
    Output<double> variances({covariances.frames(), width});
    double* out = variances.mutable_data();
    {
        const py::gil_scoped_release released;
        MusicErrors errors(combiner);
        Scene scene;
        for (Index f = 0; f < covariances.frames(); ++f) {
            scene.phases = found_in(phases, f);
            scene.powers = Eigen::Map<const RealVector>(powers.data() + f * width, scene.sources());
            write_padded(errors.variances(covariances[f], scene), width, out + f * width);
        }
    }
    return variances;
}

Output<double> refine(Refiner& refiner, const Input<Complex>& batch, double snapshots,
                      const Input<double>& starts, const std::vector<Index>& counts,
                      double seconds) {
    const Matrices covariances(batch);
    const Eigen::VectorXi& positions = refiner.positions();
    require_batch(covariances, positions.size(), starts);
    require(static_cast<Index>(counts.size()) == covariances.frames(), "expected a count a frame");
    Assessor assessor(positions);
    Table table(covariances.frames(), starts.shape(1));
    Index f = 0;
    {
        const py::gil_scoped_release released;
        for (const Deadline deadline(seconds); f < covariances.frames() && deadline.allows(f);
             ++f) {
            if (!usable(covariances[f])) continue;
            const auto [scene, variances] =
                refiner.refine(covariances[f], snapshots, found_in(starts, f), counts[f]);
            table.write(f, scene, variances, assessor.goodness(covariances[f], scene));
        }
    }
    return first_rows(table.array(), f);
}

Output<double> count(Counter& counter, const Input<Complex>& batch, double snapshots,
                     const Input<Complex>& smoothed, double seconds) {
    const Matrices covariances(batch), z(smoothed);
    const Index width = counter.most();
    require(z.size() == width + 1 && z.frames() == covariances.frames(), "Z does not fit");
    Output<double> phases({z.frames(), width});
    require_batch(covariances, counter.channels(), phases);
    double* out = phases.mutable_data();
    Index f = 0;
    {
        const py::gil_scoped_release released;
        Subspaces subspaces(z[0].data(), z.frames(), z.size());
        for (const Deadline deadline(seconds); f < z.frames() && deadline.allows(f); ++f) {
            RealVector found;
            if (usable(covariances[f])) {
                Subspaces* starts = subspaces.select(f) ? &subspaces : nullptr;
                found = counter.count(covariances[f], snapshots, starts);
            }
            write_padded(found, width, out + f * width);
        }
    }
    return first_rows(phases, f);
}

}  // namespace

void bind_likelihood(py::module_& module) {
    module.def("phase_bound", phase_bound);
    module.def("assess", assess);
    module.def("music_variances", music_variances_batch);
    py::class_<Refiner>(module, "Refiner")
        .def(py::init<const Eigen::VectorXi&, Sector>())
        .def("refine", refine);
    py::class_<Counter>(module, "Counter")
        .def(py::init<const Eigen::VectorXi&, Index, Sector>())
        .def("count", count);
}

}  // namespace gr::coprime::bindings
