#include "gnuradio/coprime/likelihood/scene.h"

namespace gr::coprime {

void Layout::add(const RealVector& step, const Response& response, Scene& scene) const {
    for (Index k = 0; k < scene.count(); ++k) {
        Source& source = scene.sources[k];
        for (Index d = 0; d < dimensions_; ++d) source.direction[d] += step[direction(k) + d];
        source.direction = response.confine(source.direction);
        source.power += step[power(k)];
        for (Index l = 0; l < (distortions_ ? channels_ : 0); ++l) {
            source.distortion[l] += Complex(step[distortion(k, l)], step[distortion(k, l) + 1]);
        }
    }
    scene.noise += step[noise()];
    if (errors_) scene.errors.reshaped() += step.tail(errors_);
}

}  // namespace gr::coprime
