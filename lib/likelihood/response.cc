#include "gnuradio/coprime/likelihood/response.h"

#include <algorithm>

namespace gr::coprime {
namespace {

// From a grid to the top of a lobe, for each axis; and the longest of them, in beamwidths.
constexpr int kSteps = 8;
constexpr double kLongestStep = 0.25;

}  // namespace

Vector Response::steering(const Direction& direction) const {
    Vector vector(channels());
    steer(direction, vector.data());
    return vector;
}

bool Response::are_within(const Direction& a, const Direction& b, double beamwidths) const {
    return offset(a, b).norm() < beamwidths * beamwidth();
}

// By Gauss and Newton, an axis at a time.
Direction Response::peak(const Matrix& form, Direction direction) const {
    Vector across(channels());
    const double reach = kLongestStep * beamwidth();
    for (int step = 0; step < kSteps * dimensions(); ++step) {
        const Index axis = step % dimensions();
        const Vector here = steering(direction), formed = form.lazyProduct(here);
        slope(direction, axis, here.data(), across.data());
        across -= here * (here.dot(across) / here.squaredNorm());
        const double rise = across.dot(formed).real() / here.dot(formed).real();
        const double turn = rise * channels() / across.squaredNorm();
        if (!std::isfinite(turn)) continue;
        direction = turned(direction, Turn::Unit(axis) * std::clamp(turn, -reach, reach));
    }
    return direction;
}

void Response::blank(RealVector& values, const Direction& direction, double beamwidths,
                     double value) const {
    const double reach = beamwidths * beamwidth();
    for (Index index = 0; index < values.size(); ++index) {
        if (offset(direction, point(index)).squaredNorm() < reach * reach) values[index] = value;
    }
}

}  // namespace gr::coprime
