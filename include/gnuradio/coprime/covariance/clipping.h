// Clipping, found without knowing the full scale.
#pragma once

#include <cstdint>
#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// How many values repeat a channel's largest or smallest one, and how many might without a rail.
struct PileUp {
    double ties = 0;
    double expected = 0;

    /// The log likelihood ratio of Poisson counts; 0 unless the ties are well above the expected.
    double surprise() const;
};

/// Whether one channel's samples pile up at a rail.
bool is_clipped(const Sample* samples, size_t count);

/// Looks for clipping in a stream, one stretch after another, in a scattered pick of the samples.
///
/// While nothing is suspected, few samples are picked, and the odd and even channels take turns.
/// Stretches end where windows do. Short windows share one, and so learn of a change late.
class ClipWatch {
public:
    static constexpr uint64_t kShortestStretch = 512;

    ClipWatch(size_t channels, uint64_t snapshots, uint64_t hop);

    void restart();

    /// Samples still needed to finish the stretch.
    uint64_t missing() const { return end_ - position_; }

    /// Reads samples [first, first + count), which must be at most the missing ones.
    void read(const Sample* const* streams, size_t first, size_t count);

    /// Whether the last whole stretch clipped, or one that ended after this sample.
    bool clipped_since(uint64_t sample) const { return clipped_ || clipped_until_ > sample; }

    bool clipped() const { return clipped_; }
    size_t channels() const { return channels_; }

private:
    void plan(uint64_t length, uint64_t samples_per_pick);
    void judge();
    template <typename Examine>
    double surprise(Examine examine) const;

    size_t channels_;
    uint64_t snapshots_;
    uint64_t step_;                  // from one stretch's end to the next
    std::vector<uint64_t> offsets_;  // of the picks in a stretch of `length_`
    std::vector<Sample> picks_;      // channel after channel
    size_t picked_ = 0;
    uint64_t length_ = 0;
    uint64_t position_ = 0;
    uint64_t end_ = 0;
    uint64_t clipped_until_ = 0;
    bool clipped_ = false;
    int alert_ = 0;             // stretches that are yet to get a close look
    size_t first_channel_ = 0;  // of those that are looked at
    size_t channel_step_ = 1;
};

}  // namespace gr::coprime
