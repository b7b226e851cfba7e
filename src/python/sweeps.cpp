#include <pybind11/stl.h>

#include "common/require.hpp"
#include "djist/study/tables.hpp"
#include "flags/keywords.hpp"
#include "flags/sweep_flags.hpp"
#include "python/bindings.hpp"
#include "python/given_node.hpp"

namespace djist::python {
namespace {

/// Returns the text of cells.csv.
py::bytes sweep(flags::Words words,
                const std::optional<std::pair<py::list, std::vector<std::string>>>& recording,
                const std::optional<std::tuple<py::function, bool, py::tuple>>& problems,
                std::optional<MPI_Fint> comm, const std::string& command,
                const py::list& warnings) {
  Call call(warnings, "warn");
  flags::SweepFlags sweep;
  if (recording) sweep.own.recording = recording_of(recording->first, recording->second, call);
  if (problems) {
    sweep.own.takes_sizes = std::get<bool>(*problems);
    sweep.own.nodes = sweep.own.graph.emplace(graph_from(std::get<2>(*problems))).nodes;
    sweep.own.node = [&](const ProblemSpec& spec, int node) {
      io::NodeData data;
      call.into_python("the problem", [&] {
        const py::tuple parts = std::get<0>(*problems)(spec.matrix_seed.value_or(spec.seed), node,
                                                       spec.n, spec.m, spec.snr_db);
        NodeInput input = GivenNode(parts, call).load({});
        require(!input.products, "a sweep needs each A as a matrix or a mask");
        data = io::read_whole(std::move(input.data));
      });
      return data;
    };
  }
  sweep.policy.command = {command};
  sweep.execution.stop_requested = [&call] { return call.interrupts() > 0; };
  std::string table;
  call.run([&] {
    const Communicator ranks = communicator_of(comm, 1);
    const flags::Options options = flags::options_from(std::move(words));
    ranks.together([&] { sweep.declare(options); });
    sweep.run(ranks, sweep.open(options, ranks));
    table =
        ranks.broadcast(ranks.rank() == 0 ? study::cells_table(sweep.plan, sweep.results()) : "");
  });
  return {table};
}

}  // namespace

void bind_sweeps(py::module_& module) { module.def("sweep", sweep); }

}  // namespace djist::python
