#include "gnuradio/coprime/covariance/survey.h"

#include <utility>

namespace gr::coprime {
namespace {

constexpr uint64_t kPrice = uint64_t{1} << 18;  // samples that pay for a probe
constexpr uint64_t kCredit = 16 * kPrice;
constexpr uint64_t kLongestPause = 2 * kPrice;  // which leaves half the budget for changes
constexpr int kAveraged = 8;                    // probes

}  // namespace

void Survey::note(Probe::Reading reading, uint64_t length, uint64_t position) {
    const double ratio = reading.oversampling / known_.oversampling;
    const bool agrees = length == length_ && 0.5 < ratio && ratio < 2 &&
                        (reading.oversampling == 1) == (known_.oversampling == 1) &&
                        reading.dc.size() == known_.dc.size();
    agreeing_ = agrees ? std::min(agreeing_ + 1, kAveraged) : 1;
    if (agrees)
        reading.oversampling =
            known_.oversampling + (reading.oversampling - known_.oversampling) / agreeing_;
    known_ = std::move(reading);
    length_ = length;

    const uint64_t pause =
        std::min(length * ((uint64_t{1} << 2 * (agreeing_ - 1)) - 1), kLongestPause);
    wanted_ = position - length + std::max(length, pause);
    paid_until_ = std::max(paid_until_, position) + kPrice;
    affordable_ = std::max(paid_until_, kCredit) - kCredit;
}

}  // namespace gr::coprime
