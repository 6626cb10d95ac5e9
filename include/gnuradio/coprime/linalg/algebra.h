// Products and inverses of the small complex matrices that a frame is made of.
#pragma once

#include <vector>

#include "gnuradio/coprime/linalg/types.h"

namespace gr::coprime {

using ConstRef = Eigen::Ref<const Matrix>;

/// A left factor, laid out for the widest vectors that the processor has.
class Multiplier {
public:
    void set(const ConstRef& a);
    void set_adjoint(const ConstRef& a);

    /// out = a b. The result must not be `b`.
    void times(const ConstRef& b, Matrix& out) const;

private:
    template <typename Entry>
    void pack(Index rows, Index columns, Entry entry);

    std::vector<Complex> packed_;
    Index rows_ = 0, columns_ = 0, stride_ = 0;
};

/// out = a b.
void multiply(const ConstRef& a, const ConstRef& b, Matrix& out);

/// out = a^H b.
void multiply_adjoint(const ConstRef& a, const ConstRef& b, Matrix& out);

/// out[n] = sum over i of conj(a[i]) b[i + n], for n from 0 to size - 1.
void correlate(const Complex* a, const Complex* b, Index size, Complex* out);

/// Added to the diagonal of a Gram matrix, relatively, it keeps coincident directions solvable.
inline constexpr double kRidge = 1e-10;

/// Inverts a Hermitian matrix in place and returns its log determinant: NaN unless it is
/// positive definite.
double invert(Matrix& matrix);

}  // namespace gr::coprime
