#pragma once

#include <pybind11/pybind11.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/common/graph.hpp"
#include "djist/io/recording.hpp"
#include "djist/network/mpi.hpp"

namespace djist::python {

namespace py = pybind11;

class Call;
inline thread_local Call* current_call = nullptr;

/// Text that need not be valid UTF-8, such as a file's name.
inline py::str text_of(const std::string& bytes) {
  return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

/// One call from Python into the engine: its warnings, its signals, and the exceptions that Python
/// raises inside it.
class Call {
 public:
  /// Warnings are appended to `warnings`, also when the call fails.
  Call(py::list warnings, const std::string& log_level)
      : warnings_(std::move(warnings)), log_level_(spdlog::level::from_str(log_level)) {}

  /// The one whose run() this thread is in.
  static Call& current() { return *current_call; }

  /// Runs `work` without the GIL. An InputError becomes a ValueError, and an interrupt is raised
  /// again once the work has ended.
  void run(const std::function<void()>& work) {
    std::optional<std::string> refusal;
    std::exception_ptr failure;
    {
      const py::gil_scoped_release released;
      // An operator may itself call djist.
      Call* const outer = std::exchange(current_call, this);
      try {
        work();
      } catch (const InputError& error) {
        refusal = error.what();
      } catch (const std::filesystem::filesystem_error& error) {
        refusal = error.path1().string() + ": " + error.code().message();
      } catch (const std::exception&) {
        failure = std::current_exception();
      }
      current_call = outer;
    }
    for (const std::string& text : std::exchange(logged_, {})) warnings_.append(text_of(text));
    if (interrupt_) throw py::error_already_set(*interrupt_);
    if (failure) std::rethrow_exception(failure);
    if (!refusal) return;
    const py::object error = py::handle(PyExc_ValueError)(text_of(*refusal));
    if (cause_) {
      if (cause_->trace()) PyException_SetTraceback(cause_->value().ptr(), cause_->trace().ptr());
      error.attr("__cause__") = cause_->value();
    }
    PyErr_SetObject(PyExc_ValueError, error.ptr());
    throw py::error_already_set();
  }

  /// Inside run(): lets Python handle its signals now and then, and returns how many have raised.
  int interrupts() {
    // Another thread may keep the GIL for 5 ms each time that we ask for it.
    constexpr std::chrono::milliseconds interval(100);
    if (Clock::now() - last_look_ < interval) return interrupts_;
    const py::gil_scoped_acquire acquired;
    if (PyErr_CheckSignals() != 0) {
      interrupt_.emplace();
      ++interrupts_;
    }
    last_look_ = Clock::now();
    return interrupts_;
  }

  /// Inside run(): calls Python. If that raises, it throws an InputError that begins with `what`.
  void into_python(const std::string& what, const std::function<void()>& work) {
    const py::gil_scoped_acquire acquired;
    try {
      work();
    } catch (const py::error_already_set& error) {
      if (!error.matches(PyExc_Exception)) interrupt_ = error;
      if (!cause_) cause_ = error;
      const std::string text = error.what();
      throw InputError(what + " failed: " + text.substr(0, text.find('\n')));
    }
  }

  void log(int level, const std::string& text) {
    if (level < log_level_) return;
    if (level >= spdlog::level::warn) return logged_.push_back(text);
    std::fprintf(stderr, "[djist] %s\n", text.c_str());
  }

 private:
  using Clock = std::chrono::steady_clock;

  py::list warnings_;
  int log_level_;
  std::vector<std::string> logged_;
  Clock::time_point last_look_ = Clock::now();
  int interrupts_ = 0;
  std::optional<py::error_already_set> interrupt_;
  /// What the user's own code raised first.
  std::optional<py::error_already_set> cause_;
};

class CallSink final : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    if (current_call == nullptr) return;
    current_call->log(message.level, {message.payload.begin(), message.payload.end()});
  }
  void flush_() override {}
};

/// Sends the engine's log to the Call of the thread that writes it.
inline void capture_log() {
  spdlog::drop("djist");
  spdlog::create<CallSink>("djist")->set_level(spdlog::level::debug);
}

/// djist/_engine.pyi describes what these add.
void bind_runs(py::module_& module);
void bind_problems(py::module_& module);
void bind_algorithms(py::module_& module);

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
