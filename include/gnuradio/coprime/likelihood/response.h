// How an array hears each direction. The likelihood knows nothing else of it.
#pragma once

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

/// In a response's own coordinates, of which it uses the first dimensions(); the rest are zero.
using Direction = Eigen::Vector2d;

class Response {
public:
    virtual ~Response() = default;

    virtual Index channels() const = 0;
    virtual Index dimensions() const = 0;

    /// The most sources that a covariance can tell apart.
    virtual Index most_sources() const = 0;

    /// How many real values set the covariance of any number of uncorrelated sources in noise.
    virtual Index freedom() const = 0;

    /// Writes the steering vector, whose entries are about 1 in size.
    virtual void steer(const Direction& direction, Complex* steering) const = 0;

    /// Writes its derivative along one coordinate.
    virtual void slope(const Direction& direction, Index coordinate, const Complex* steering,
                       Complex* slope) const = 0;

    /// The edges of the field of view; infinite along a coordinate that wraps round.
    virtual Direction lowest() const = 0;
    virtual Direction highest() const = 0;

    /// The nearest direction in view, in its usual form.
    virtual Direction confine(const Direction& direction) const = 0;

    /// The shortest way from one direction to another. Its norm is their distance.
    virtual Direction offset(const Direction& from, const Direction& to) const = 0;

    /// The distance from the peak of the beam to its first null.
    virtual double beamwidth() const = 0;

    /// How many chances noise has to look like a source somewhere in view.
    virtual double looks() const = 0;

    /// a^H form a for the steering vector a of each point of a grid, valid until the next call.
    /// The form is Hermitian.
    virtual Eigen::Map<RealVector> scan(const Matrix& form) = 0;
    virtual Direction point(Index index) const = 0;
};

}  // namespace gr::coprime
