#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace djist::python {

namespace py = pybind11;

/// Sends the engine's log to the Call of the thread that writes it.
void capture_log();

/// One call from Python into the engine: its warnings, its signals, and the exceptions that Python
/// raises inside it.
class Call {
 public:
  /// Warnings are appended to `warnings`, also when the call fails.
  Call(py::list warnings, const std::string& log_level);

  /// The one whose run() this thread is in.
  static Call& current();

  /// Runs `work` without the GIL. An InputError becomes a ValueError, and an interrupt is raised
  /// again once the work has ended.
  void run(const std::function<void()>& work);

  /// Inside run(): lets Python handle its signals now and then, and returns how many have raised.
  int interrupts();
  /// Inside run(): calls Python. If that raises, it throws an InputError that begins with `what`.
  void into_python(const std::string& what, const std::function<void()>& work);

  void log(int level, const std::string& text);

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

/// Text that need not be valid UTF-8, such as a file's name.
py::str text_of(const std::string& bytes);

}  // namespace djist::python
