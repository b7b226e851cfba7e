#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "djist/common/wording.hpp"
#include "flags/generate_flags.hpp"

namespace djist::cli {
namespace {

class GenerateCommand final : public Command {
 public:
  Description describe() const override {
    return {"generate", "Write a synthetic problem folder",
            "  djist generate --out problem\n"
            "  djist generate --out noisy --nodes 20 --m 24 --snr 20 --graph regular:4 --seed 7\n"
            "  djist generate --out scan --shape 64x64 --matrix mask --m 1024 --k 100 --basis dct\n"
            "  djist generate --out stream --m 16 --snr 30 --windows 1000 --drift 0.2"};
  }

  void declare(const Options& options) override {
    flags_.declare(options);
    options.require("--out");
  }

  int run(const Invocation& invocation) override {
    flags_.write(flags_.prepare(invocation.options));
    std::printf(
        "Wrote %s with %s to %s. Solve it with:\n  %s\n", counted(spec_.nodes, "node").c_str(),
        sizes().c_str(), flags_.folder.c_str(),
        run_advice(invocation.arguments[0], flags_.folder, spec_.nodes, needs_of(spec_)).c_str());
    return exit_status::success;
  }

 private:
  std::string sizes() const {
    std::vector parts{length_text(spec_.n, spec_.image), "m = " + std::to_string(spec_.m)};
    if (spec_.model != SignalModel::jsm3) parts.push_back("k = " + std::to_string(spec_.k));
    if (has_private_parts(spec_.model))
      parts.push_back(counted(spec_.private_k, "private non-zero"));
    if (spec_.snapshots > 1) parts.push_back(counted(spec_.snapshots, "snapshot"));
    if (spec_.windows) parts.push_back(counted(*spec_.windows, "window"));
    return listing(parts);
  }

  GenerateFlags flags_;
  const ProblemSpec& spec_ = flags_.spec;
};

}  // namespace

std::unique_ptr<Command> make_generate_command() { return std::make_unique<GenerateCommand>(); }

}  // namespace djist::cli
