#pragma once

#include "djist/solvers/solver.hpp"
#include "kernels/kernels.hpp"
#include "operators/column_pass.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// DJ-IST's step, x <- soft(x + tau A^H (y - A x), threshold), at less than its plain cost.
///
/// A zero entry stays zero while tau |a_i^H r| is under its threshold, and |a_i^H r| can grow by
/// at most |a_i| times the distance that the residual r travels. So such an entry sleeps until r
/// has travelled far enough to wake it, and a step reads only the columns that are awake, once.
/// The iterates are those of the plain step.
template <class Scalar>
class Thresholding {
 public:
  Thresholding(const LocalProblem<Scalar>& problem, Reweighting& weights, kernels::Shrinkage rule,
               Vector<Scalar> start, int threads);

  kernels::Movement step();
  /// To be called when the weights have changed other than through step().
  void weights_changed() { stale_ = true; }
  /// The mixed operator: also zero entry i if its square is at most floors[i]. Null for none.
  void set_hard_floors(const std::vector<double>* floors) { hard_floors_ = floors; }

  Vector<Scalar> coefficients() const;
  /// Continues from `x` in place of the current iterate.
  void move_to(const Vector<Scalar>& x);
  const Vector<Scalar>& residual() const { return residual_; }
  /// The columns read so far, summed over the steps.
  std::int64_t columns_read() const { return columns_read_; }

  /// False after restoring the state of a window that lacked other rows.
  bool has_rows_of_y() const { return residual_.size() == y_.size(); }
  void transfer(Archive& archive);

 private:
  void put_back();
  void choose_awake();
  kernels::Movement shrink_mixed(std::size_t first, std::size_t count);

  const Sensing<Scalar>& a_;
  const Vector<Scalar>& y_;
  Reweighting& weights_;
  kernels::Shrinkage rule_;
  ColumnPass<Scalar> pass_;
  const std::vector<double>* hard_floors_ = nullptr;

  /// Out of date at the awake entries.
  Vector<Scalar> x_;
  Vector<Scalar> residual_;
  Vector<Scalar> fit_;
  Vector<double> inverse_norms_;
  /// |a_i^H r| / |a_i| is at most offsets_[i] + travelled_.
  Vector<double> offsets_;

  /// The awake entries, ascending, and their values, correlations and bases side by side.
  Indices awake_;
  Vector<Scalar> awake_x_;
  Vector<Scalar> awake_gradient_;
  Vector<double> awake_base_;

  double travelled_ = 0;
  double last_leg_ = 0;
  /// When travelled_ reaches this, a sleeper's bound runs out.
  double alarm_ = 0;
  std::int64_t columns_read_ = 0;
  std::int32_t steps_since_choice_ = 0;
  bool stale_ = true;
};

}  // namespace djist
