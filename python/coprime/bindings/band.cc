// The band scanner's kernels. Cells have the shape (slices, channels, bins).
#include "arrays.h"
#include "gnuradio/coprime/band/cells.h"
#include "gnuradio/coprime/band/cuts.h"
#include "gnuradio/coprime/band/grouping.h"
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

using Edges = std::array<Index, 4>;

Edges edges_of(const Box& box) {
    return {box.first, box.last, box.low, box.high};
}

std::vector<Edges> edges_of(const std::vector<Box>& boxes) {
    std::vector<Edges> all;
    for (const Box& box : boxes) all.push_back(edges_of(box));
    return all;
}

// A transform that keeps its arrays alive, and checks each box.
class Frame {
public:
    Frame(Output<Sample> values, Output<float> power, Output<float> chunks)
        : arrays_(py::make_tuple(values, power, chunks)) {
        require(values.ndim() == 3 && values.shape(1) > 1, "expected cells");
        const Index slices = values.shape(0), channels = values.shape(1), bins = values.shape(2);
        require(power.size() == slices * bins, "expected a power a cell");
        require(chunks.size() == (slices + kChunk - 1) / kChunk * channels * channels * bins,
                "expected the sums of each chunk");
        cells_ = {values.data(), power.mutable_data(), chunks.data(), slices, channels, bins};
    }

    Planes sums(const Edges& box) const { return cells_.sums(checked(box)); }

    RealMatrix totals(const std::vector<Edges>& boxes) const {
        RealMatrix result(cells_.channels * cells_.channels, boxes.size());
        for (Index n = 0; n < result.cols(); ++n) result.col(n) = cells_.total(checked(boxes[n]));
        return result;
    }

    auto cut_in_frequency(const Edges& box, double threshold, double least) const {
        return edges_of(Cutter{cells_, threshold, least}.in_frequency(checked(box)));
    }

    auto cut_in_time(const Edges& box, double threshold, double least) const {
        return edges_of(Cutter{cells_, threshold, least}.in_time(checked(box), false));
    }

    auto refined(const std::vector<Edges>& boxes, int cuts, double threshold, double least) const {
        require(cuts > 0, "expected cuts");
        std::vector<Box> parts;
        for (const Edges& box : boxes) {
            Cutter{cells_, threshold, least}.refine(checked(box), cuts, parts);
        }
        return edges_of(parts);
    }

    // Pieces with no more than the `least` energy in a cell are left out.
    Grouping groups(const std::vector<Edges>& boxes, const std::vector<Index>& channels,
                    double least, Index most) const {
        require(boxes.size() == channels.size(), "expected a channel for each box");
        std::vector<Piece> pieces;
        for (size_t n = 0; n < boxes.size(); ++n) {
            add_pieces(cells_, checked(boxes[n]), channels[n], pieces);
        }
        const auto is_faint = [&](const Piece& piece) { return !(piece.density() > least); };
        pieces.erase(std::remove_if(pieces.begin(), pieces.end(), is_faint), pieces.end());
        return grouped(cells_, std::move(pieces), most);
    }

private:
    Box checked(const Edges& edges) const {
        const auto [first, last, low, high] = edges;
        require(0 <= first && first < last && last <= cells_.slices, "no such slices");
        require(0 <= low && low < high && high <= cells_.bins, "no such bins");
        return {first, last, low, high};
    }

    py::tuple arrays_;
    Transform cells_;
};

auto groups_of(const Frame& frame, const std::vector<Edges>& boxes,
               const std::vector<Index>& channels, double least, Index most) {
    const Grouping found = frame.groups(boxes, channels, least, most);
    std::vector<std::tuple<Edges, Edges, Index, double, double, RealVector>> rows;
    RealMatrix totals(found.groups.empty() ? 0 : found.groups[0].total.size(), found.groups.size());
    for (const auto& [box, core, channel, total, spectrum, cells, snapshots] : found.groups) {
        totals.col(rows.size()) = total;
        rows.emplace_back(edges_of(box), edges_of(core), channel, cells, snapshots, spectrum);
    }
    return std::tuple(rows, totals, found.leaks, found.left_out);
}

}  // namespace

void bind_band(py::module_& module) {
    module.def("fold", fold_slices, py::arg("stream"), py::arg("hop"), py::arg("window"),
               py::arg("cells").noconvert(), py::arg("channel"));
    module.def("survey", survey_bins, py::arg("cells"), py::arg("low"), py::arg("high"),
               py::arg("power").noconvert());
    module.def("coherent_runs", runs);
    module.def("steady_stretches", stretches);
    module.attr("CHUNK") = kChunk;
    module.attr("FADE") = kFade;
    module.attr("OVERLAP") = kOverlap;
    using Released = py::call_guard<py::gil_scoped_release>;
    py::class_<Frame>(module, "Transform")
        .def(py::init<Output<Sample>, Output<float>, Output<float>>(),
             py::arg("values").noconvert(), py::arg("power").noconvert(),
             py::arg("chunks").noconvert())
        .def("sums", &Frame::sums)
        .def("totals", &Frame::totals, Released())
        .def("cut_in_frequency", &Frame::cut_in_frequency, Released())
        .def("cut_in_time", &Frame::cut_in_time, Released())
        .def("refined", &Frame::refined, Released())
        .def("groups", groups_of, Released());
}

}  // namespace gr::coprime::bindings
