#include "gnuradio/coprime/algebra.h"

#include <Eigen/Cholesky>

namespace gr::coprime {

void multiply(const ConstRef& a, const ConstRef& b, Matrix& out) {
    out.noalias() = a * b;
}

void multiply_adjoint(const ConstRef& a, const ConstRef& b, Matrix& out) {
    out.noalias() = a.adjoint() * b;
}

double invert(Matrix& matrix) {
    const Eigen::LLT<Matrix> factor(matrix);
    if (factor.info() != Eigen::Success) return std::nan("");
    matrix = factor.solve(Matrix::Identity(matrix.rows(), matrix.cols()));
    return 2 * factor.matrixLLT().diagonal().real().array().log().sum();
}

}  // namespace gr::coprime
