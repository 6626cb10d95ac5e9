// Products and inverses of the small complex matrices that a frame is made of.
#pragma once

#include "gnuradio/coprime/types.h"

namespace gr::coprime {

using ConstRef = Eigen::Ref<const Matrix>;

/// out = a b. The result must not be one of the factors.
void multiply(const ConstRef& a, const ConstRef& b, Matrix& out);

/// out = a^H b.
void multiply_adjoint(const ConstRef& a, const ConstRef& b, Matrix& out);

/// Inverts a Hermitian matrix in place and returns its log determinant: NaN unless it is
/// positive definite.
double invert(Matrix& matrix);

}  // namespace gr::coprime
