#include "gnuradio/coprime/band/transform.h"

#include "gnuradio/coprime/band/cells.h"

namespace gr::coprime {
namespace {

// Gives `whole` the kept sums of each chunk that lies within the box, and `part` each other part.
template <typename Whole, typename Part>
void by_chunks(const Transform& cells, const Box& box, Whole whole, Part part) {
    const Index planes = cells.channels * cells.channels;
    for (Index first = box.first, last; first < box.last; first = last) {
        const Index chunk = first / kChunk, end = std::min((chunk + 1) * kChunk, cells.slices);
        last = std::min(end, box.last);
        if (first == chunk * kChunk && last == end) {
            whole(Eigen::Map<const Planes>(cells.chunks + chunk * planes * cells.bins, planes,
                                           cells.bins)
                      .middleCols(box.low, box.bins()));
        } else {
            part(box.during(first, last));
        }
    }
}

}  // namespace

Planes Transform::sums(const Box& box) const {
    Planes result = Planes::Zero(channels * channels, box.bins()), fresh;
    const auto add_survey = [&](const Box& part) {
        fresh.resizeLike(result);
        survey({values + part.first * channels * bins + box.low, size_t(part.slices()),
                size_t(channels), size_t(box.bins()), size_t(bins)},
               fresh.data(), power + part.first * bins + box.low);
        result += fresh;
    };
    by_chunks(
        *this, box, [&](const auto& sums) { result += sums; }, add_survey);
    return result;
}

Worths Transform::spectrum(const Box& box) const {
    Worths result = Worths::Zero(box.bins());
    const auto add_rows = [&](const auto& rows) {
        for (Index row = 0; row < rows.rows(); ++row) result += rows.row(row);
    };
    by_chunks(
        *this, box, [&](const auto& sums) { add_rows(sums.topRows(channels)); },
        [&](const Box& part) { add_rows(powers(part)); });
    return result / box.slices();
}

RealVector Transform::total(const Box& box) const {
    return sums(box).rowwise().sum().cast<double>();
}

}  // namespace gr::coprime
