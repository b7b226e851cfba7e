#include "cli/parser.hpp"

#include <CLI/CLI.hpp>

#include "djist/common/version.hpp"

namespace djist::cli {
namespace {

constexpr const char* overview_footer = R"(Examples:
  mpirun -n 10 djist run                      the paper's setting, generated on the spot
  djist generate --out problem --nodes 6      a problem folder
  mpirun -n 6 djist run problem --out result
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

}  // namespace

Parser::Parser(std::span<const std::unique_ptr<Command>> commands)
    : commands_(commands),
      app_(std::make_unique<CLI::App>(
          "djist recovers jointly sparse signals across a sensor network, with one MPI rank for "
          "each node,\nand counts every bit that it sends.",
          "djist")) {
  app_->set_version_flag("--version", "djist " + std::string(version()));
  app_->require_subcommand(0, 1);
  for (const auto& command : commands) {
    const Command::Description description = command->describe();
    CLI::App* sub = app_->add_subcommand(description.name, description.purpose);
    sub->footer("Examples:\n" + description.examples);
    const Options options(std::make_shared<CommandLine>(*sub));
    command->declare(options);
    options.add("--log-level", "LEVEL", log_level_, "debug, info, warn, error or off (warn)");
  }
  app_->footer(overview_footer);
}

Parser::~Parser() = default;

Parser::Parsed Parser::parse(const std::vector<std::string>& arguments) {
  const auto chosen = [this] {
    return app_->get_subcommands().empty() ? app_.get() : app_->get_subcommands().front();
  };
  try {
    app_->parse(std::vector<std::string>(arguments.rbegin(), arguments.rend() - 1));
  } catch (const CLI::CallForHelp&) {
    return {.text = app_->help()};
  } catch (const CLI::CallForVersion& request) {
    return {.text = request.what() + std::string("\n")};
  } catch (const CLI::ParseError& error) {
    const std::string command = chosen() == app_.get() ? "" : chosen()->get_name() + " ";
    throw InputError(error.what() + ("; see 'djist " + command + "--help'"));
  }
  for (const auto& command : commands_) {
    if (command->describe().name == chosen()->get_name()) {
      return {command.get(), Options(std::make_shared<CommandLine>(*chosen())), "", log_level_};
    }
  }
  throw InputError("a command is needed\n\n" + app_->help());
}

}  // namespace djist::cli
