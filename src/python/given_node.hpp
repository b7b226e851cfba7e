#pragma once

#include <optional>

#include "python/buffers.hpp"
#include "python/call.hpp"
#include "runtime/rank_input.hpp"

namespace djist::python {

/// One node's data where Python keeps it, from the tuple (kind, A, y, truth) that _inputs.py makes.
class GivenNode {
 public:
  /// `node` and `call` must outlive all that load() returns.
  GivenNode(const py::tuple& node, Call& call);

  /// Copies and checks it, as if it were read from files. It does not need the GIL.
  NodeInput load(const io::ReadOptions& options) const;

 private:
  std::string kind_;
  std::optional<DenseView> dense_;
  std::optional<SparseView> sparse_;
  std::optional<AnyOperator> products_;
  DenseView y_;
  std::optional<DenseView> truth_;
};

}  // namespace djist::python
