#include "gnuradio/coprime/covariance/covariance.h"

#include <algorithm>

namespace gr::coprime {

WindowedCovariance::WindowedCovariance(size_t channels, uint64_t snapshots, uint64_t hop,
                                       double forgetting)
    : channels_(channels),
      snapshots_(snapshots),
      hop_(hop),
      forgetting_(forgetting),
      correlator_(channels),
      sums_(correlator_.packed_size(), (snapshots + hop - 1) / hop),
      segment_(correlator_.packed_size()) {}

WindowedCovariance::Progress WindowedCovariance::push(const Sample* const* streams, size_t count,
                                                      Sample* frames, size_t capacity) {
    Progress done{0, 0};
    while (done.consumed < count && done.produced < capacity) {
        if (position_ == started_ * hop_) sum_of(started_++).setZero();

        // Up to the next sample at which a window starts or ends.
        const size_t length =
            std::min<uint64_t>({count - done.consumed, started_ * hop_ - position_, missing()});
        add_to_open_windows(streams, done.consumed, length, count);
        position_ += length;
        done.consumed += length;

        if (missing() == 0) finish_window(frames + channels_ * channels_ * done.produced++);
    }
    return done;
}

void WindowedCovariance::restart() {
    position_ = started_ = finished_ = 0;
    average_.resize(0, 0);
}

void WindowedCovariance::set_corrections(const Vector& corrections) {
    corrections_ = corrections * corrections.adjoint();
}

Eigen::Ref<RealVector> WindowedCovariance::sum_of(uint64_t window) {
    return sums_.col(static_cast<Index>(window % sums_.cols()));
}

void WindowedCovariance::add_to_open_windows(const Sample* const* streams, size_t first,
                                             size_t count, size_t end) {
    if (started_ == finished_ + 1) {
        correlator_.accumulate(streams, first, count, end, sum_of(finished_).data());
    } else if (started_ > finished_) {
        segment_.setZero();
        correlator_.accumulate(streams, first, count, end, segment_.data());
        for (uint64_t window = finished_; window < started_; ++window) sum_of(window) += segment_;
    }
}

void WindowedCovariance::finish_window(Sample* frame) {
    correlator_.unpack(sum_of(finished_++).data(), 1.0 / snapshots_, window_);
    const Index size = window_.rows();
    if (forgetting_ > 0 && usable({window_.data(), size, size})) {
        if (average_.size() > 0) window_ += forgetting_ * (average_ - window_);
        average_ = window_;
    }
    if (corrections_.size() > 0) window_.array() *= corrections_.array();
    Eigen::Map<Eigen::MatrixXcf>(frame, size, size) = window_.cast<Sample>();
}

}  // namespace gr::coprime
