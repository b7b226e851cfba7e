#include <algorithm>

#include "kernels/covariance.hpp"
#include "operators/probes.hpp"
#include "solvers/mixture/gaussian_stage.hpp"

namespace djist::mixture {
namespace {

/// A unit vector this near to a span lies in it, allowing for data that were once single precision.
constexpr double span_distance = 1e-6;

/// A problem with the same likelihood and independent rows, and the rows of pure noise beside it.
template <class Scalar>
struct IndependentRows {
  Matrix<Scalar> a;
  Vector<Scalar> y;
  double noise_rows = 0;
  double noise_energy = 0;
};

/// Gram-Schmidt with pivoting, on the columns.
template <class Scalar>
IndependentRows<Scalar> independent_rows(const Sensing<Scalar>& a, Vector<Scalar> y) {
  const Index m = a.rows();
  Matrix<Scalar> rest(m, a.cols());
  a.extract(a.all_columns(), rest.data());
  IndependentRows<Scalar> rows{Matrix<Scalar>::Zero(std::min(m, a.cols()), a.cols()),
                               Vector<Scalar>::Zero(std::min(m, a.cols()))};
  Vector<double> distances = rest.colwise().squaredNorm();
  Index rank = 0;
  for (Eigen::Index pivot = 0; rank < rows.y.size(); ++rank) {
    if (distances.maxCoeff(&pivot) < span_distance * span_distance) break;
    const Vector<Scalar> unit = rest.col(pivot).normalized();
    for (Index i = 0; i < a.cols(); ++i) {
      rows.a(rank, i) = unit.dot(rest.col(i));
      rest.col(i) -= rows.a(rank, i) * unit;
      distances[i] = rest.col(i).squaredNorm();
    }
    rows.y[rank] = unit.dot(y);
    y -= rows.y[rank] * unit;
  }
  rows.a = rows.a.topRows(std::max(rank, 1)).eval();
  rows.y = rows.y.head(rows.a.rows()).eval();
  // Centring or repeating rows makes y vanish where A does. That says nothing of the noise, but
  // would pass for proof that there is none.
  const bool repeats = y.norm() < span_distance && m <= a.cols() + 1;
  rows.noise_rows = repeats ? 0 : static_cast<double>(m - rows.a.rows());
  rows.noise_energy = repeats ? 0 : y.squaredNorm();
  return rows;
}

template <class Scalar>
class ExactGaussianStage final : public GaussianStage<Scalar> {
 public:
  ExactGaussianStage(IndependentRows<Scalar> rows, const Vector<double>& scales, int threads)
      : rows_(std::move(rows)),
        n_(scales.size()),
        covariance_(rows_.a.rows() * parts, parts == 2, threads),
        y_(rows_.y) {
    for (Eigen::Index i = 0; i < n_; ++i) rows_.a.col(i) *= scales[i];
  }

  bool is_exact() const override { return true; }
  double measurements() const override { return static_cast<double>(y_.size()) + rows_.noise_rows; }

  void pose(const Vector<Scalar>& mean, const Matrix<Scalar>& directions) override {
    rows_.a.conservativeResize(Eigen::NoChange, n_ + directions.cols());
    for (Eigen::Index j = 0; j < directions.cols(); ++j) {
      rows_.a.col(n_ + j) = image_of(directions.col(j));
    }
    y_ = rows_.y - image_of(mean);
  }

  Resolution resolve(const GaussianPrior& prior) override {
    factorise(prior);
    Vector<double> precisions(rows_.a.cols());
    for_each_block([&](const double* columns, Eigen::Index first, Eigen::Index count) {
      covariance_.quadratic_forms(columns, count, precisions.data() + first);
    });
    const double freedom = static_cast<double>(y_.size()) - precisions.dot(prior.variances);
    const Eigen::ArrayXd spreads = precisions.array().max(1e-30).inverse();
    // Rounding must not make a variance negative.
    return {(spreads - prior.variances.array()).max(1e-13 * spreads),
            std::max(freedom, 0.0) + rows_.noise_rows};
  }

  Correlation<Scalar> correlate(const GaussianPrior& prior) override {
    factorise(prior);
    Vector<Scalar> solution = y_;
    Vector<Scalar> products = solve(solution);
    return {std::move(products), (prior.noise * solution).squaredNorm() + rows_.noise_energy};
  }

  double log_determinant(const GaussianPrior& prior) override {
    accumulate(prior);
    const Eigen::Index m = y_.size();
    Matrix<Scalar> rest(m, m);
    covariance_.take_lower_triangle(reinterpret_cast<double*>(rest.data()));
    double sum = rows_.noise_rows * std::log(prior.noise);
    for (Eigen::Index j = 0; j < m; ++j) {
      // Only rounding can make a pivot smaller than the noise.
      const double pivot = std::max(std::real(rest(j, j)), 0.0) + prior.noise;
      sum += std::log(pivot);
      for (Eigen::Index k = j + 1; k < m; ++k) {
        rest.col(k).tail(m - k) -=
            Eigen::numext::conj(rest(k, j)) / pivot * rest.col(j).tail(m - k);
      }
    }
    return sum;
  }

  void draw_errors(const GaussianPrior& prior, int count,
                   const std::function<void(Vector<Scalar>&)>& take) override {
    factorise(prior);
    Random random(0, Purpose::other);
    for (int draw = 0; draw < count; ++draw) {
      Vector<Scalar> error =
          random_signs<Scalar>(n_, 1, random).col(0).cwiseProduct(prior.variances.cwiseSqrt());
      Vector<Scalar> seen =
          image_of(error) + std::sqrt(prior.noise) * random_signs<Scalar>(y_.size(), 1, random);
      error -= solve(seen).cwiseProduct(prior.variances);
      take(error);
    }
  }

 private:
  static constexpr int parts = std::is_same_v<Scalar, Complex> ? 2 : 1;

  Vector<Scalar> image_of(const Vector<Scalar>& x) const {
    Vector<Scalar> image = Vector<Scalar>::Zero(y_.size());
    for (Eigen::Index i = 0; i < x.size(); ++i) image += x[i] * rows_.a.col(i);
    return image;
  }

  template <class Work>
  void for_each_block(const Work& work) const {
    constexpr Eigen::Index width = kernels::Covariance::block_columns;
    for (Eigen::Index first = 0; first < rows_.a.cols(); first += width) {
      work(reinterpret_cast<const double*>(rows_.a.col(first).data()), first,
           std::min(width, rows_.a.cols() - first));
    }
  }

  void accumulate(const GaussianPrior& prior) {
    covariance_.clear();
    for_each_block([&](const double* columns, Eigen::Index first, Eigen::Index count) {
      covariance_.add(columns, prior.variances.data() + first, count);
    });
  }

  void factorise(const GaussianPrior& prior) {
    accumulate(prior);
    covariance_.factorise(prior.noise);
  }

  /// Replaces `side` by C^-1 side, and returns A^H times that.
  Vector<Scalar> solve(Vector<Scalar>& side) const {
    covariance_.solve(reinterpret_cast<double*>(side.data()));
    Vector<Scalar> products(rows_.a.cols());
    for (Eigen::Index i = 0; i < products.size(); ++i) products[i] = rows_.a.col(i).dot(side);
    return products;
  }

  /// The images of the directions follow the n columns.
  IndependentRows<Scalar> rows_;
  Eigen::Index n_;
  kernels::Covariance covariance_;
  Vector<Scalar> y_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<GaussianStage<Scalar>> exact_gaussian_stage(const Sensing<Scalar>& a,
                                                            const Vector<double>& scales,
                                                            const Vector<Scalar>& y, int threads) {
  return std::make_unique<ExactGaussianStage<Scalar>>(independent_rows(a, y), scales, threads);
}

template std::unique_ptr<GaussianStage<double>> exact_gaussian_stage(const Sensing<double>&,
                                                                     const Vector<double>&,
                                                                     const Vector<double>&, int);
template std::unique_ptr<GaussianStage<Complex>> exact_gaussian_stage(const Sensing<Complex>&,
                                                                      const Vector<double>&,
                                                                      const Vector<Complex>&, int);

}  // namespace djist::mixture
