#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "cli/environment.hpp"
#include "cli/parser.hpp"
#include "djist/engine/log.hpp"
#include "flags/cores.hpp"

namespace djist::cli {
namespace {

std::vector<std::unique_ptr<Command>> all_commands() {
  std::vector<std::unique_ptr<Command>> commands;
  for (const auto make : {
           make_run_command,
           make_generate_command,
           make_sense_command,
           make_split_command,
           make_check_command,
           make_sweep_command,
           make_report_command,
       }) {
    commands.push_back(make());
  }
  return commands;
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
    const auto commands = all_commands();
    Parser parser(commands);
    const Parser::Parsed parsed = parser.parse(arguments);
    if (parsed.command == nullptr || !parsed.options) {
      if (rank() == 0) std::fputs(parsed.text.c_str(), stdout);
      return exit_status::success;
    }
    // A launcher's slot can start MPI only once, so only a command that needs it does.
    const bool uses_mpi = parsed.command->describe().uses_mpi;
    if (uses_mpi) start_mpi();
    log::configure(rank(), parsed.log_level);
    if (!uses_mpi && rank() != 0) return exit_status::success;
    if (world_) {
      if (!is_one_whole_job(*world_)) return exit_status::bad_input;
      check_threads(*world_);
    }
    return parsed.command->run({arguments, *parsed.options, world_ ? &*world_ : nullptr});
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
