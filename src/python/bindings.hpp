#pragma once

#include <pybind11/pybind11.h>

#include "djist/common/graph.hpp"

namespace djist::python {

namespace py = pybind11;

/// djist/_engine.pyi describes what these add.
void bind_runs(py::module_& module);
void bind_problems(py::module_& module);
void bind_graphs(py::module_& module);

/// A graph crosses as the fields of _graph.py's Graph: (nodes, edges, names, positions).
Graph graph_from(const py::tuple& fields);
py::tuple fields_of(const Graph& graph);

}  // namespace djist::python
