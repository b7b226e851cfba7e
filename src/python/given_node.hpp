#pragma once

#include <cstring>
#include <optional>

#include "io/failure.hpp"
#include "io/problem/node_arrays.hpp"
#include "python/buffers.hpp"
#include "python/call.hpp"
#include "runtime/rank_input.hpp"

namespace djist::python {

/// An Operator of _inputs.py. It borrows the object, since the engine drops it without the GIL.
template <class Scalar>
class PythonOperator final : public LinearOperator<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  PythonOperator(py::handle products, Call& call)
      : products_(products),
        call_(call),
        rows_(products.attr("rows").cast<Index>()),
        cols_(products.attr("columns").cast<Index>()),
        row_energy_(products.attr("row_energy").cast<double>()) {}

  Index rows() const override { return rows_; }
  Index cols() const override { return cols_; }
  double row_energy() const override { return row_energy_; }
  void forward(Input x, Output y) const override { apply("matvec", x, y); }
  void adjoint(Input y, Output x) const override { apply("rmatvec", y, x); }

 private:
  void apply(const char* method, Input in, Output& out) const {
    call_.into_python(std::string("A.") + method, [&] {
      for (Eigen::Index j = 0; j < in.cols(); ++j) {
        const py::buffer product =
            products_.attr("apply")(method, packed(in.col(j).data(), in.rows()));
        const py::buffer_info info = product.request();
        const std::size_t bytes = out.rows() * sizeof(Scalar);
        if (static_cast<std::size_t>(info.size * info.itemsize) != bytes) {
          throw std::logic_error("a product was not checked");
        }
        std::memcpy(static_cast<void*>(out.col(j).data()), info.ptr, bytes);
      }
    });
  }

  py::handle products_;
  Call& call_;
  Index rows_;
  Index cols_;
  double row_energy_;
};

/// One node's data where Python keeps it, from the tuple (kind, A, y, truth) that _inputs.py makes.
class GivenNode {
 public:
  /// `node` and `call` must outlive all that load() returns.
  GivenNode(const py::tuple& node, Call& call) : kind_(node[0].cast<std::string>()), y_(node[2]) {
    const py::object a = node[1];
    if (kind_ == "sparse") {
      sparse_.emplace(a.cast<py::tuple>());
    } else if (kind_ != "operator") {
      dense_.emplace(a);
    } else if (a.attr("is_complex").cast<bool>()) {
      products_ = OperatorPointer<Complex>(std::make_shared<PythonOperator<Complex>>(a, call));
    } else {
      products_ = OperatorPointer<double>(std::make_shared<PythonOperator<double>>(a, call));
    }
    if (!node[3].is_none()) truth_.emplace(node[3]);
  }

  /// Copies and checks it, as if it were read from files. It does not need the GIL.
  NodeInput load(const io::ReadOptions& options) const {
    const char* name = kind_ == "mask" ? "mask" : "A";
    io::Design design = io::naming(name, [&] {
      if (products_) {
        const OperatorShape shape = shape_of(*products_);
        return io::Design{SparseMatrix<double>(shape.rows, shape.cols)};
      }
      if (kind_ == "mask") return io::design_from_mask(dense_->copy());
      return io::design_from_matrix(sparse_ ? sparse_->copy() : dense_->copy(), options);
    });
    design.origin = design.name = name;
    std::optional<io::NamedColumns> truth;
    if (truth_) truth = columns_of(*truth_, "truth");
    NodeInput input{
        io::assemble_node(std::move(design), columns_of(y_, "y"), std::move(truth), options)};
    const Indices& rows = input.data.kept_rows;
    input.products = products_ && !rows.empty() ? only_rows(*products_, rows) : products_;
    return input;
  }

 private:
  static io::NamedColumns columns_of(const DenseView& view, const char* name) {
    return {io::naming(name, [&] { return io::ColumnReader(view.copy()); }), name};
  }

  std::string kind_;
  std::optional<DenseView> dense_;
  std::optional<SparseView> sparse_;
  std::optional<AnyOperator> products_;
  DenseView y_;
  std::optional<DenseView> truth_;
};

}  // namespace djist::python
