#include "gnuradio/coprime/likelihood/fit.h"

#include <algorithm>
#include <numeric>

namespace gr::coprime {

double Fit::certainty(Index source) const {
    const double power = scene.sources[source].power;
    const double ratio = power * power / variances[layout.power(source)];
    return std::isnan(ratio) ? 0 : ratio;
}

std::vector<Index> Fit::least_certain_first() const {
    std::vector<Index> order(scene.count());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return certainty(a) < certainty(b); });
    return order;
}

}  // namespace gr::coprime
