// The band scanner's kernels. Cells have the shape (slices, channels, bins).
#include "arrays.h"
#include "gnuradio/coprime/band/cells.h"
#include "gnuradio/coprime/band/runs.h"
#include "gnuradio/coprime/band/steps.h"

namespace gr::coprime::bindings {
namespace {

void fold_slices(const Input<Sample>& stream, size_t hop, const Input<float>& window,
                 Output<Sample> cells, size_t channel) {
    require(cells.ndim() == 3 && cells.size() > 0, "expected cells");
    const size_t slices = cells.shape(0), channels = cells.shape(1), bins = cells.shape(2);
    require(channel < channels, "no such channel");
    require(static_cast<size_t>(window.size()) == 4 * bins, "the window does not fit");
    require(static_cast<size_t>(stream.size()) >= (slices - 1) * hop + 2 * bins,
            "stream too short");
    Sample* out = cells.mutable_data() + channel * bins;

    const py::gil_scoped_release released;
    for (size_t t = 0; t < slices; ++t) {
        fold(stream.data() + t * hop, window.data(), bins, out + t * channels * bins);
    }
}

Output<float> survey_bins(const Input<Sample>& cells, size_t low, size_t high,
                          Output<float> power) {
    require(cells.ndim() == 3, "expected cells");
    const size_t slices = cells.shape(0), channels = cells.shape(1), row = cells.shape(2);
    require(low < high && high <= row, "no such bins");
    require(static_cast<size_t>(power.size()) == slices * row, "expected a power a cell");
    Output<float> sums({channels * channels, high - low});
    float *sums_out = sums.mutable_data(), *power_out = power.mutable_data() + low;
    {
        const py::gil_scoped_release released;
        survey({cells.data() + low, slices, channels, high - low, row}, sums_out, power_out);
    }
    return sums;
}

auto runs(const Eigen::Ref<const Planes>& sums, const Worths& worths, double threshold,
          double least, double overlap, double kept) {
    const Index channels = std::lround(std::sqrt(sums.rows()));
    require(channels > 1 && channels * channels == sums.rows(), "expected the sums of a survey");
    require(worths.size() > 0 && worths.size() == sums.cols(), "expected a worth for each unit");
    const py::gil_scoped_release released;
    return coherent_runs(sums, worths, {threshold, least, overlap, kept});
}

// The powers have a row for each slice.
std::vector<Index> stretches(const Eigen::Ref<const Planes>& powers, double worth) {
    require(powers.size() > 0, "expected powers");
    return steady_stretches(powers.rowwise().sum().cast<double>(), worth);
}

}  // namespace

void bind_band(py::module_& module) {
    module.def("fold", fold_slices, py::arg("stream"), py::arg("hop"), py::arg("window"),
               py::arg("cells").noconvert(), py::arg("channel"));
    module.def("survey", survey_bins, py::arg("cells"), py::arg("low"), py::arg("high"),
               py::arg("power").noconvert());
    module.def("coherent_runs", runs);
    module.def("steady_stretches", stretches);
}

}  // namespace gr::coprime::bindings
