#include "study/yardsticks.hpp"

namespace djist::study {
namespace {

template <class Scalar>
AnyMatrix stacked_rows(const std::vector<Measurements>& nodes, const Matrix<Scalar>& first,
                       Eigen::Index rows) {
  Matrix<Scalar> all(rows, first.cols());
  Eigen::Index row = 0;
  for (const Measurements& node : nodes) {
    all.middleRows(row, rows_of(node.a)) = std::get<Matrix<Scalar>>(node.a);
    row += rows_of(node.a);
  }
  return all;
}

template <class Scalar>
AnyMatrix stacked_rows(const std::vector<Measurements>& nodes, const SparseMatrix<Scalar>& first,
                       Eigen::Index rows) {
  SparseMatrix<Scalar> all(rows, first.cols());
  for (Eigen::Index column = 0; column < first.cols(); ++column) {
    all.startVec(column);
    Eigen::Index row = 0;
    for (const Measurements& node : nodes) {
      const auto& a = std::get<SparseMatrix<Scalar>>(node.a);
      for (typename SparseMatrix<Scalar>::InnerIterator entry(a, column); entry; ++entry) {
        all.insertBack(row + entry.row(), column) = entry.value();
      }
      row += a.rows();
    }
  }
  all.finalize();
  return all;
}

template <class Scalar>
AnyVector stacked_snapshots(const std::vector<Measurements>& nodes, const Vector<Scalar>& /*first*/,
                            Eigen::Index rows, Index snapshots) {
  Vector<Scalar> all(rows * snapshots);
  Scalar* next = all.data();
  for (Index snapshot = 0; snapshot < snapshots; ++snapshot) {
    for (const Measurements& node : nodes) {
      const Eigen::Index m = rows_of(node.a);
      next = std::copy_n(std::get<Vector<Scalar>>(node.y).data() + snapshot * m, m, next);
    }
  }
  return all;
}

}  // namespace

bool PooledData::is_real() const {
  return !is_complex(nodes.front().y) && !is_complex(nodes.front().a) &&
         plan.basis != Basis::fourier && plan.measure == Domain::signal;
}

void PooledData::stack() {
  Eigen::Index rows = 0;
  for (const Measurements& node : nodes) rows += rows_of(node.a);
  Measurements all{
      std::visit([&](const auto& a) { return stacked_rows(nodes, a, rows); }, nodes.front().a),
      std::visit([&](const auto& y) { return stacked_snapshots(nodes, y, rows, snapshots); },
                 nodes.front().y)};
  nodes.clear();
  nodes.push_back(std::move(all));
}

}  // namespace djist::study
