#include <pybind11/stl.h>

#include "operators/linear_algebra.hpp"
#include "python/buffers.hpp"
#include "python/call.hpp"
#include "solvers/builtin.hpp"

namespace djist::python {
namespace {

/// A user's algorithm, through the Adapter of _node.py.
template <class Scalar>
class PythonSolver final : public Solver<Scalar> {
 public:
  PythonSolver(py::handle make, const LocalProblem<Scalar>& problem, const Place& place,
               const Settings& settings)
      : name_(settings.algorithm), n_(problem.a->cols()), max_steps_(settings.max_steps) {
    const Matrix<Scalar> a = dense_copy(*problem.a);
    into_python("__init__", [&] {
      adapter_ = make(packed(a.data(), a.size()), packed(problem.y.data(), problem.y.size()), n_,
                      settings.snapshots, place.degree, place.nodes, settings.parameters);
      std::tie(longest_list_, most_values_) =
          adapter_.attr("limits").cast<std::pair<Index, Index>>();
    });
  }
  ~PythonSolver() override {  // NOLINT(bugprone-exception-escape): taking the GIL does not throw.
    const py::gil_scoped_acquire acquired;
    adapter_ = {};
  }

  Protocol protocol() const override {
    return {.n = n_,
            .meaning = Protocol::Meaning::list,
            .longest_list = longest_list_,
            .most_values = most_values_};
  }

  Status advance(Outbox& outbox) override {
    if (working_ && steps_ >= max_steps_) return Status::exhausted;
    const bool was_working = working_;
    into_python("advance", [&] {
      std::tie(working_, outbox.to_all.indices, outbox.to_all.values) =
          adapter_.attr("advance")().cast<std::tuple<bool, Indices, std::vector<std::int32_t>>>();
    });
    working_ = working_ || !outbox.to_all.empty();
    steps_ += was_working || working_ ? 1 : 0;
    return working_ ? Status::working : Status::settled;
  }

  void receive(int slot, const Message& message) override {
    into_python("receive",
                [&] { adapter_.attr("receive")(slot, message.indices, message.values); });
  }
  void drop_neighbour(int slot) override {
    into_python("drop_neighbour", [&] { adapter_.attr("node").attr("drop_neighbour")(slot); });
  }
  std::int64_t steps() const override { return steps_; }
  /// A user's estimate() may be costly, and valid only at the end.
  Snapshot snapshot(bool /*detailed*/) const override { return {}; }

  void transfer(Archive& archive) override {
    std::string state;
    if (!archive.restoring())
      into_python("pickling", [&] { state = adapter_.attr("save")().cast<std::string>(); });
    archive(steps_, working_, state);
    if (archive.restoring())
      into_python("unpickling", [&] { adapter_.attr("restore")(py::bytes(state)); });
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> result;
    into_python("estimate", [&] {
      result.coefficients =
          std::get<Matrix<Scalar>>(DenseView(adapter_.attr("estimate")()).copy().values).reshaped();
    });
    const auto x = result.coefficients.reshaped(n_, result.coefficients.size() / n_);
    for (const auto index : x.rowwise()) {
      result.support.push_back(index.isZero(0) ? 0 : 1);
    }
    return result;
  }

 private:
  void into_python(const char* method, const std::function<void()>& work) const {
    Call::current().into_python(name_ + "." + method, work);
  }

  std::string name_;
  Index n_;
  std::int64_t max_steps_;
  py::object adapter_;
  Index longest_list_ = 0;
  Index most_values_ = 0;
  std::int64_t steps_ = 0;
  bool working_ = true;
};

/// The caller keeps `make` alive.
void add_algorithm(const std::string& name, const std::string& checksum,
                   const std::vector<std::pair<std::string, bool>>& parameters, py::handle make) {
  const auto factory = [make]<class Scalar>(
                           const LocalProblem<Scalar>& problem, const Place& place,
                           const Settings& settings) -> std::unique_ptr<Solver<Scalar>> {
    return std::make_unique<PythonSolver<Scalar>>(make, problem, place, settings);
  };
  Algorithm algorithm{name, "Python, " + checksum, {}, factory, factory};
  for (const auto& [parameter, required] : parameters) {
    algorithm.parameters.push_back({.name = parameter,
                                    .help = "It is an argument of __init__",
                                    .kind = Parameter::Kind::non_negative,
                                    .required = required});
  }
  algorithm.needs_columns = algorithm.takes_snapshots = algorithm.keeps_units = true;
  replace_algorithm(std::move(algorithm));
}

}  // namespace

void bind_algorithms(py::module_& module) {
  module.def("add_algorithm", add_algorithm);
  module.def("load_plugin", [](const std::string& file) {
    std::vector<std::string> names;
    Call(py::list(), "off").run([&] { names = load_plugin(file); });
    return names;
  });
}

}  // namespace djist::python
