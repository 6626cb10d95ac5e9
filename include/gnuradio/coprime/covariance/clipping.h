// Clipping, found without knowing the full scale.
#pragma once

#include <cstdint>
#include <vector>

#include "gnuradio/coprime/covariance/tails.h"

namespace gr::coprime {

/// Whether one channel's samples pile up at a rail.
bool is_clipped(const Sample* samples, size_t count);

/// Looks for clipping in a stream, one stretch after another.
///
/// While nothing is suspected it glances at a scattered pick of the samples, and the odd and even
/// channels take turns. Otherwise, and now and then, it looks closely: at every sample, pooling the
/// stretches until the rails are known. From then on it is enough to count the values on them.
///
/// Stretches end where windows do. Short windows share one, and so learn of a change late.
class ClipWatch {
public:
    static constexpr uint64_t kShortestStretch = 512;

    ClipWatch(size_t channels, uint64_t snapshots, uint64_t hop);

    void restart();

    /// Asks for a close look at the first stretch that starts at this sample or later.
    void look_closely(uint64_t sample);

    /// Samples still needed to finish the stretch.
    uint64_t missing() const { return end_ - position_; }

    /// Reads samples [first, first + count), which must be at most the missing ones.
    void read(const Sample* const* streams, size_t first, size_t count);

    /// Whether the last whole stretch clipped, or one that ended after this sample.
    bool clipped_since(uint64_t sample) const { return clipped_ || clipped_until_ > sample; }

    bool clipped() const { return clipped_; }
    size_t channels() const { return channels_; }

private:
    /// The upper or the lower end of a channel's range.
    struct Side {
        Tail stretch;
        Tail pool;         // of the last stretches
        float rail = NAN;  // while none is known
    };

    void scatter_picks();
    void pick(const Sample* const* streams, uint64_t origin);
    double surprise_of_picks() const;
    double surprise(Tail Side::*tail) const;
    void pool();
    double share_on_rails() const;
    void judge_closely();
    void judge();

    size_t channels_;
    uint64_t snapshots_;
    uint64_t step_;                  // from one stretch's end to the next
    std::vector<uint64_t> offsets_;  // of the picks in any stretch but the first
    std::vector<Sample> picks_;      // channel after channel
    std::vector<Side> sides_;        // two for each channel
    size_t picked_ = 0;
    uint64_t length_ = 0;
    uint64_t position_ = 0;
    uint64_t end_ = 0;
    uint64_t clipped_until_ = 0;
    bool clipped_ = false;
    bool close_ = true;         // the look at this stretch
    int glances_ = 0;           // since the last close look
    int pooled_ = 0;            // stretches
    int alert_ = 0;             // stretches that follow this one and get a close look
    size_t first_channel_ = 0;  // of those that are glanced at
};

}  // namespace gr::coprime
