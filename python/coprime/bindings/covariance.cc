// The per-sample kernel.
#include "gnuradio/coprime/covariance/covariance.h"

#include "arrays.h"

namespace gr::coprime::bindings {
namespace {

std::pair<size_t, size_t> push(WindowedCovariance& self, const std::vector<Input<Sample>>& streams,
                               size_t first, size_t last, Output<Sample> frames) {
    require(streams.size() == self.channels(), "expected one stream a channel");
    std::vector<const Sample*> starts;
    for (const auto& stream : streams) {
        require(first <= last && last <= static_cast<size_t>(stream.size()), "stream too short");
        starts.push_back(stream.data() + first);
    }
    Sample* out = frames.mutable_data();
    const size_t capacity = frames.size() / (self.channels() * self.channels());

    const py::gil_scoped_release released;
    const auto progress = self.push(starts.data(), last - first, out, capacity);
    return {progress.consumed, progress.produced};
}

void set_corrections(WindowedCovariance& self, const Vector& corrections) {
    require(static_cast<size_t>(corrections.size()) == self.channels(), "expected one a channel");
    self.set_corrections(corrections);
}

}  // namespace

void bind_covariance(py::module_& module) {
    py::class_<WindowedCovariance>(module, "WindowedCovariance")
        .def(py::init<size_t, uint64_t, uint64_t, double>())
        .def("push", push, py::arg("streams"), py::arg("first"), py::arg("last"),
             py::arg("frames").noconvert())
        .def("restart", &WindowedCovariance::restart)
        .def("set_corrections", set_corrections)
        .def("missing", &WindowedCovariance::missing);
}

}  // namespace gr::coprime::bindings
