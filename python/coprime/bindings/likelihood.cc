// What rests on the Gaussian model.
#include "arrays.h"
#include "gnuradio/coprime/model.h"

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

}  // namespace

void bind_likelihood(py::module_& module) {
    module.def("phase_bound", phase_bound);
}

}  // namespace gr::coprime::bindings
