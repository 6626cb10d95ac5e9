// The paper's chain as the search's front end, on a line.
#pragma once

#include "gnuradio/coprime/coarray/music.h"
#include "gnuradio/coprime/coarray/subspace.h"
#include "gnuradio/coprime/likelihood/line_response.h"
#include "gnuradio/coprime/likelihood/search.h"

namespace gr::coprime {

/// MUSIC on a batch of smoothed matrices Z. One that the search does not ask about costs nothing.
class CoarrayMusic : public FrontEnd {
public:
    /// The matrices are as for Subspaces. They and the finder must outlive this object.
    CoarrayMusic(const Complex* matrices, Index frames, Index size, NullFinder& finder)
        : subspaces_(matrices, frames, size), finder_(finder) {}

    void turn_to(Index frame) { frame_ = frame; }

    std::vector<Direction> directions(Index count) override {
        if (!subspaces_.select(frame_)) return {};
        return as_directions(finder_.find(subspaces_.null_polynomial(count), count));
    }

    Index count() override { return subspaces_.select(frame_) ? subspaces_.likely_sources() : 0; }

private:
    Subspaces subspaces_;
    NullFinder& finder_;
    Index frame_ = 0;
};

}  // namespace gr::coprime
