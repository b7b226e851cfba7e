#include <cstdio>

#include "cli/command.hpp"
#include "cli/shared_options.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/recording.hpp"
#include "djist/problems/graph_spec.hpp"

namespace djist::cli {
namespace {

io::Layout parse_layout(const std::string& text) {
  if (text == "rows") return io::Layout::rows;
  if (text == "columns") return io::Layout::columns;
  if (text == "time-first") return io::Layout::time_first;
  throw InputError("--layout must be rows, columns or time-first, not '" + text + "'");
}

class SenseCommand final : public Command {
 public:
  Description describe() const override {
    return {"sense", "Compress real recordings into a problem folder",
            "  djist sense signals.npy --m 64 --graph disc:8:positions.txt --out problem\n"
            "  djist sense logger.csv --start 1000 --length 512 --m 128 --out problem"};
  }

  void declare(const Options& options) override {
    options.call("signals", "FILE", "One row a node, or a time column and one column a sensor",
                 [this](const std::string& text) { request_.file = text; });
    options.add("--m", "M", spec_.m, "Measurements on each node");
    options.add("--out", "DIR", folder_, "The problem folder to write");
    for (const char* name : {"signals", "--m", "--out"}) options.require(name);
    options.add("--start", "I", request_.start, "The window's first sample, counted from 0 (0)");
    options.add("--length", "N", request_.length, "Samples in the window (all that follow)");
    options.call("--layout", "L",
                 "Where the sensors are: rows, columns, or time-first for columns after a\n"
                 "column of times (as the file's labels say; rows if it has none)",
                 [this](const std::string& text) { request_.layout = parse_layout(text); });
    options.add("--snr", "DB", spec_.snr_db, "Add noise to each y, at this ratio (no noise)");
    options.add("--seed", "S", spec_.seed, "Seed of the Gaussian matrices (0)");
    declare_graph(options, graph_spec_);
    options.flag("--force", force_, "Replace a problem that is there");
  }

  int run(const Invocation& invocation) override {
    const io::Recording recording = io::read_recording(request_);
    spec_.nodes = static_cast<int>(recording.signals.size());
    spec_.n = static_cast<Index>(size_of(recording.signals.front()));
    spec_.k = 0;
    validate(spec_);
    const Topology topology(make_graph(graph_spec_, spec_.nodes, spec_.seed, recording.ids));
    warn_about(topology);
    const io::Replacement replacement{force_, {request_.file, file_of_graph(graph_spec_)}};
    io::write_problem(folder_, replacement, topology.graph(), [&](int node) {
      const AnyVector& signal = recording.signals[node];
      return io::NodeData{measure(spec_, node, signal), signal};
    });
    if (!recording.ids.empty())
      std::printf("The sensors are %s.\n", listing(recording.ids).c_str());
    if (!recording.left_out.empty()) {
      std::printf("Left out: %s.\n", listing(recording.left_out).c_str());
    }
    // Recordings are seldom sparse as they stand.
    const Basis likely = is_complex(recording.signals.front()) ? Basis::fourier : Basis::dct;
    std::printf("Wrote %s (the file's %s) with n = %d and m = %d to %s. Solve it with:\n  %s\n",
                counted(spec_.nodes, "node").c_str(),
                recording.layout == io::Layout::rows ? "rows" : "columns", spec_.n, spec_.m,
                folder_.c_str(),
                run_advice(invocation.arguments[0], folder_, spec_.nodes, {true, likely}).c_str());
    return exit_status::success;
  }

 private:
  io::RecordingRequest request_;
  ProblemSpec spec_;
  std::string folder_;
  std::string graph_spec_ = default_graph_spec;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> make_sense_command() { return std::make_unique<SenseCommand>(); }

}  // namespace djist::cli
