#include <algorithm>

#include "inference/linear/stage.hpp"
#include "operators/sampled_transform.hpp"

namespace djist::inference {
namespace {

/// With more rows, a mask's fast transforms cost less than products with its stored columns.
constexpr Index most_stored_rows = 128;

template <class Scalar>
bool works_by_transforms(const Sensing<Scalar>& a) {
  return fast_gram(a) != nullptr && a.rows() > most_stored_rows;
}

template <class Scalar>
class ExactStage final : public LinearStage<Scalar> {
 public:
  using LinearStage<Scalar>::a;

  ExactStage(const Sensing<Scalar>& given, int threads)
      : LinearStage<Scalar>(given,
                            given.block_columns() == given.cols() && !given.is_dense() &&
                                !works_by_transforms(given),
                            true),
        gram_(fast_gram(given)),
        products_(a(), threads) {}

  Pooling pooling() const override { return Pooling::none; }

  void set_covariance(const Vector<double>& variances, double noise) override {
    variances_ = variances;
    noise_ = noise;
    if (gram_ != nullptr) {
      scratch_.resize(a().rows(), a().rows());
      gram_->gram(variances, scratch_);
      products_.matrix.set_lower_triangle(parts(scratch_.data()));
    } else {
      products_.sum(variances);
    }
    products_.matrix.factorise(noise);
  }

  void resolve(Resolution& resolution, Matrix<Scalar>& /*guess*/, SolverLimits) override {
    Vector<double>& precisions = resolution.precisions;
    precisions.setZero(a().cols());
    if (works_by_transforms(a())) {
      add_transformed_rows(precisions);
    } else {
      products_.for_each_block([&](const double* columns, Index first, Index count) {
        products_.matrix.quadratic_forms(columns, count, precisions.data() + first);
      });
    }
    resolution.freedom = std::max(a().rows() - variances_.dot(precisions), 0.0);
    resolution.variances = (precisions.cwiseMax(least_precision).cwiseInverse() - variances_)
                               .cwiseMax(this->least_variance(noise_));
  }

  void solve(const Matrix<Scalar>& sides, Matrix<Scalar>& solution, SolverLimits) override {
    solution = sides;
    products_.matrix.solve(parts(solution.data()), solution.cols());
  }

  double log_determinant() override { return products_.matrix.log_determinant(); }

 private:
  /// With C = L L^H, adds the squares of each row of L^-1 A. Summing C^-1 along its diagonals would
  /// take one transform instead of m, but cancels to nothing where the noise is low.
  void add_transformed_rows(Vector<double>& precisions) {
    Vector<Scalar> row(a().cols());
    for (Index first = 0; first < a().rows(); first += RowProducts<Scalar>::width) {
      const Index count = std::min(RowProducts<Scalar>::width, a().rows() - first);
      products_.matrix.inverse_factor(first, count, parts(scratch_.data()));
      for (Index j = 0; j < count; ++j) {
        a().adjoint(scratch_.col(j), row);
        precisions += row.cwiseAbs2();
      }
    }
  }

  const FastGram<Scalar>* gram_;
  RowProducts<Scalar> products_;
  Matrix<Scalar> scratch_;
  Vector<double> variances_;
  double noise_ = 0;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> exact_stage(const Sensing<Scalar>& a, int threads) {
  return std::make_unique<ExactStage<Scalar>>(a, threads);
}

template std::unique_ptr<LinearStage<double>> exact_stage(const Sensing<double>&, int);
template std::unique_ptr<LinearStage<Complex>> exact_stage(const Sensing<Complex>&, int);

}  // namespace djist::inference
