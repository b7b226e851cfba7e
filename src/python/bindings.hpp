#pragma once

#include <pybind11/pybind11.h>

#include "djist/common/graph.hpp"
#include "djist/io/recording.hpp"
#include "djist/network/mpi.hpp"
#include "python/call.hpp"

namespace djist::python {

namespace py = pybind11;

/// djist/_engine.pyi describes what these add.
void bind_runs(py::module_& module);
void bind_problems(py::module_& module);
void bind_algorithms(py::module_& module);
void bind_sweeps(py::module_& module);
void bind_graphs(py::module_& module);

/// A graph crosses as the fields of _graph.py's Graph: (nodes, edges, names, positions).
Graph graph_from(const py::tuple& fields);
py::tuple fields_of(const Graph& graph);
/// From an array for each sensor.
io::Recording recording_of(const py::list& signals, std::vector<std::string> names, Call& call);

/// `handle` is a communicator as Fortran knows it, which needs none of mpi4py's headers.
inline Communicator communicator_of(std::optional<MPI_Fint> handle, int nodes) {
  return handle ? duplicate_communicator(MPI_Comm_f2c(*handle)) : Communicator::in_process(nodes);
}

}  // namespace djist::python
