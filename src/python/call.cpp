#include "python/call.hpp"

#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include <cstdio>
#include <filesystem>
#include <mutex>
#include <utility>

#include "djist/common/error.hpp"

namespace djist::python {
namespace {

thread_local Call* current_call = nullptr;

class CallSink final : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    if (current_call == nullptr) return;
    current_call->log(message.level, {message.payload.begin(), message.payload.end()});
  }
  void flush_() override {}
};

}  // namespace

void capture_log() {
  spdlog::drop("djist");
  spdlog::create<CallSink>("djist")->set_level(spdlog::level::debug);
}

Call::Call(py::list warnings, const std::string& log_level)
    : warnings_(std::move(warnings)), log_level_(spdlog::level::from_str(log_level)) {}

Call& Call::current() { return *current_call; }

void Call::log(int level, const std::string& text) {
  if (level < log_level_) return;
  if (level >= spdlog::level::warn) return logged_.push_back(text);
  std::fprintf(stderr, "[djist] %s\n", text.c_str());
}

void Call::run(const std::function<void()>& work) {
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

int Call::interrupts() {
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

void Call::into_python(const std::string& what, const std::function<void()>& work) {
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

py::str text_of(const std::string& bytes) {
  return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

}  // namespace djist::python
