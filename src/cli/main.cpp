#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <span>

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
  void require(const std::string& name) override { app_.get_option(name)->required(); }
  bool given(const std::string& name) const override { return app_.count(name) > 0; }

 private:
  CLI::App& app_;
};

void declare_commands(CLI::App& app, std::span<const std::unique_ptr<Command>> commands,
                      std::string& log_level) {
  app.set_version_flag("--version", "djist " + std::string(version()));
  app.require_subcommand(0, 1);
  for (const auto& command : commands) {
    const Command::Description description = command->describe();
    CLI::App* sub = app.add_subcommand(description.name, description.purpose);
    sub->footer("Examples:\n" + description.examples);
    const Options options(std::make_shared<CommandLine>(*sub));
    command->declare(options);
    if (description.name == "run" || description.name == "sweep") {
      options.call("--plugin", "FILE", "Load the algorithms of this shared library",
                   [](const auto& /*loaded*/) {});
    }
    options.add("--log-level", "LEVEL", log_level, "debug, info, warn, error or off (warn)");
  }
  app.footer(overview_footer);
}

/// Returns the text if only text was asked for, as by --help. Throws InputError at bad usage.
std::optional<std::string> parse_arguments(CLI::App& app,
                                           const std::vector<std::string>& arguments) {
  try {
    app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend() - 1));
  } catch (const CLI::CallForHelp&) {
    return app.help();
  } catch (const CLI::CallForVersion& request) {
    return request.what() + std::string("\n");
  } catch (const CLI::ParseError& error) {
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    const std::string command = chosen.empty() ? "" : chosen.front()->get_name() + " ";
    throw InputError(error.what() + ("; see 'djist " + command + "--help'"));
  }
  if (app.get_subcommands().empty()) throw InputError("a command is needed\n\n" + app.help());
  return std::nullopt;
}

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
    // A plugin's parameters become options, so it is loaded before those are declared.
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      if (arguments[i - 1] == "--plugin") load_plugin(arguments[i]);
      if (arguments[i].starts_with("--plugin=")) load_plugin(arguments[i].substr(9));
    }
    const std::array commands{make_run_command(),   make_generate_command(), make_sense_command(),
                              make_fill_command(),  make_split_command(),    make_check_command(),
                              make_sweep_command(), make_report_command()};
    std::string log_level = "warn";
    CLI::App app(overview, "djist");
    declare_commands(app, commands, log_level);
    if (const auto text = parse_arguments(app, arguments)) {
      if (rank() == 0) std::fputs(text->c_str(), stdout);
      return exit_status::success;
    }
    CLI::App& chosen = *app.get_subcommands().front();
    const auto name = [](const auto& command) { return command->describe().name; };
    Command& command = **std::ranges::find(commands, chosen.get_name(), name);
    // A launcher's slot can start MPI only once, so only a command that needs it does.
    const bool uses_mpi = command.describe().uses_mpi;
    if (uses_mpi) start_mpi();
    log::configure(rank(), log_level);
    if (!uses_mpi && rank() != 0) return exit_status::success;
    if (world_) {
      if (!is_one_whole_job(*world_)) return exit_status::bad_input;
      check_threads(*world_);
    }
    const Options options(std::make_shared<CommandLine>(chosen));
    return command.run({arguments, options, world_ ? &*world_ : nullptr});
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
