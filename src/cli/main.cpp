#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "djist/common/version.hpp"
#include "djist/engine/log.hpp"
#include "djist/solvers/registry.hpp"
#include "flags/cores.hpp"

namespace djist::cli {
namespace {

constexpr const char* overview =
    "djist recovers jointly sparse signals across a sensor network, with one MPI rank for "
    "each node,\nand counts every bit that it sends.";

constexpr const char* overview_footer = R"(Examples:
  mpirun -n 10 djist run                      the paper's setting, generated on the spot
  djist generate --out problem --nodes 6      a problem folder
  mpirun -n 6 djist run problem --out result
  djist fill log.csv --out filled.csv         fill the gaps of a table of readings
  djist run --help                            a command's options and examples

Exit status: 0 converged, 1 internal failure, 2 bad usage or input, 3 stopped early, 4 ranks died.)";

struct Command {
  int (*run)(const Invocation&);
  const char* name;
  const char* purpose;
  const char* examples;
};

constexpr Command commands[] = {
    {run_command, "run", "Recover the signals, with one MPI rank for each node",
     "  mpirun -n 10 djist run --preset paper\n"
     "  mpirun -n 10 djist run --m 18 --algorithm dj-ep --seed 3\n"
     "  mpirun -n 52 djist run problem --basis dct --out result --trace\n"
     "  mpirun -n 52 djist run problem --out result --checkpoint saved --resume\n"
     "With more ranks than cores, Open MPI's mpirun needs --oversubscribe."},
    {generate_command, "generate", "Write a synthetic problem folder",
     "  djist generate --out problem\n"
     "  djist generate --out noisy --nodes 20 --m 24 --snr 20 --graph regular:4 --seed 7\n"
     "  djist generate --out scan --shape 64x64 --matrix mask --m 1024 --k 100 --basis dct\n"
     "  djist generate --out stream --m 16 --snr 30 --windows 1000 --drift 0.2"},
    {sense_command, "sense", "Compress real recordings into a problem folder",
     "  djist sense signals.npy --m 64 --graph disc:8:positions.txt --out problem\n"
     "  djist sense logger.csv --start 1000 --length 512 --m 128 --out problem\n"
     "  djist sense array.wav --columns 0-3 --window 256 --m 64 --out stream\n"
     "  djist sense receivers/ --window 1024 --m 256 --snapshots 16 --out band\n"
     "  djist sense gaps.csv --sensing samples --out problem       to fill its gaps"},
    {fill_command, "fill", "Fill the gaps of a table of readings",
     "  djist fill log.csv --out filled.csv\n"
     "  djist fill log.csv --missing -9999 --bounds 0:100 --longest-gap 48 --out filled.csv\n"
     "  mpirun -n 8 djist fill log.csv --positions sites.csv --out filled.csv --result result"},
    {split_command, "split", "Turn one workspace with all nodes' data into a problem folder",
     "  djist split all.npz --out problem\n"
     "  djist split lab.mat --matrix Phi --measurements Y --truth X --out problem\n"
     "  djist split A.npy --measurements Y.csv --graph links.csv --out problem"},
    {check_command, "check", "Validate a problem folder, without mpirun, and say how to run it",
     "  djist check problem\n"
     "  djist check problem --graph network.graphml"},
    {sweep_command, "sweep", "Run many problems over a grid of settings",
     "  djist sweep --algorithm dj-ist,dc-omp2,somp --m 14:26:4 --trials 50 --out study\n"
     "  mpirun -n 8 djist sweep --paper --out paper\n"
     "  djist sweep --recording log.csv --n 256 --m 32,64 --algorithm dj-ep,m-sbl\n"
     "  djist sweep --snr 10:40:10,none --out study --part 3/16\n"
     "  djist sweep --out study --merge\n"
     "The same command continues a sweep that was interrupted, or adds to it with more "
     "--trials."},
    {report_command, "report", "Plot the result of a run or a sweep on one HTML page",
     "  djist report result\n"
     "  djist report study --out study.html --svg figures"}};

/// Ends a command before its work, as after --help.
struct EarlyExit {
  int status = exit_status::success;
};

/// It keeps CLI11, which is slow to compile, in this one file.
class CommandLine final : public OptionSource {
 public:
  explicit CommandLine(CLI::App& app) : app_(app) {}

  void value(const Entry& entry, const std::function<void(const std::string&)>& take) override {
    app_.add_option_function<std::string>(entry.name, take, entry.help)
        ->type_name(entry.placeholder)
        ->group(entry.group)
        ->multi_option_policy(entry.name.starts_with('-') ? CLI::MultiOptionPolicy::TakeLast
                                                          : CLI::MultiOptionPolicy::Throw);
  }
  void flag(const Entry& entry, const std::function<void()>& take) override {
    app_.add_flag_callback(entry.name, take, entry.help)->group(entry.group);
  }
  bool given(const std::string& name) const override { return app_.count(name) > 0; }

 private:
  CLI::App& app_;
};

class Program {
 public:
  int run(const std::vector<std::string>& arguments) {
    try {
      const int status = dispatch(arguments);
      if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return status;
      log::error("standard output cannot be written");
      return exit_status::bad_input;
    } catch (const InputError& error) {
      return fail(error.what(), exit_status::bad_input);
    } catch (const SharedFailure& error) {
      return fail(std::string("internal failure: ") + error.what(), exit_status::internal_failure);
    } catch (const std::filesystem::filesystem_error& error) {
      return fail_alone(error.path1().string() + ": " + error.code().message(),
                        exit_status::bad_input);
    } catch (const std::bad_alloc&) {
      return fail_alone("there is not enough memory", exit_status::bad_input);
    } catch (const std::exception& error) {
      return fail_alone(std::string("internal failure: ") + error.what(),
                        exit_status::internal_failure);
    }
  }

 private:
  int dispatch(const std::vector<std::string>& arguments) {
    if (started_by_launcher()) log::configure(rank(), "warn");
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      if (arguments[i - 1] == "--plugin") load_plugin(arguments[i]);
      if (arguments[i].starts_with("--plugin=")) load_plugin(arguments[i].substr(9));
    }
    CLI::App app(overview, "djist");
    app.set_version_flag("--version", "djist " + std::string(version()));
    app.require_subcommand(0, 1);
    for (const Command& command : commands) {
      app.add_subcommand(command.name, command.purpose)
          ->footer(std::string("Examples:\n") + command.examples);
    }
    app.footer(overview_footer);
    try {
      for (std::size_t i = 1; i < arguments.size(); ++i) {
        const auto* const named = std::ranges::find(commands, arguments[i], &Command::name);
        if (named != std::end(commands)) return carry_out(*named, app, arguments);
      }
      parse(app, arguments);
    } catch (const EarlyExit& exit) {
      return exit.status;
    }
    throw InputError("a command is needed\n\n" + app.help());
  }

  int carry_out(const Command& command, CLI::App& app, const std::vector<std::string>& arguments) {
    CLI::App& own = *app.get_subcommand(command.name);
    const Options options(std::make_shared<CommandLine>(own));
    const auto start = [&](const Invocation::Names& required, bool uses_mpi) {
      std::string log_level = "warn";
      options.add("--log-level", "LEVEL", log_level, "debug, info, warn, error or off (warn)");
      for (const std::string& name : required) own.get_option(name)->required();
      parse(app, arguments);
      // A launcher's slot can start MPI only once, so only a command that needs it does.
      if (uses_mpi) start_mpi();
      log::configure(rank(), log_level);
      if (!uses_mpi && rank() != 0) throw EarlyExit();
      if (world_ && !is_one_whole_job(*world_)) throw EarlyExit{exit_status::bad_input};
      if (world_) check_threads(*world_);
      return world_ ? &*world_ : nullptr;
    };
    return command.run({arguments, options, start});
  }

  /// Throws InputError at bad usage.
  void parse(CLI::App& app, const std::vector<std::string>& arguments) const {
    std::string text;
    try {
      return app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend() - 1));
    } catch (const CLI::CallForHelp&) {
      text = app.help();
    } catch (const CLI::CallForVersion& request) {
      text = request.what() + std::string("\n");
    } catch (const CLI::ParseError& error) {
      const std::vector<CLI::App*> chosen = app.get_subcommands();
      const std::string command = chosen.empty() ? "" : chosen.front()->get_name() + " ";
      throw InputError(error.what() + ("; see 'djist " + command + "--help'"));
    }
    if (rank() == 0) std::fputs(text.c_str(), stdout);
    throw EarlyExit();
  }

  void start_mpi() {
    catch_stop_signals();
    leave_launcher_if_alone();
    session_.emplace();
    world_ = Communicator::world();
  }

  int rank() const { return world_ ? world_->rank() : rank_from_launcher(); }

  /// For an error that every rank has.
  int fail(const std::string& message, int status) const {
    if (world_ ? world_->leads() : rank() == 0) {
      log::error(message);
    } else if (!world_) {
      let_first_rank_speak();
    }
    return status;
  }

  /// For an error that the other ranks do not know of, and would wait on for ever.
  int fail_alone(const std::string& message, int status) const {
    log::error(message);
    if (world_ && world_->size() > 1) world_->abort(status);
    return status;
  }

  std::optional<MpiSession> session_;
  std::optional<Communicator> world_;
};

}  // namespace
}  // namespace djist::cli

int main(int argc, char** argv) { return djist::cli::Program().run({argv, argv + argc}); }
