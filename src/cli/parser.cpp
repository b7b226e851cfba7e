#include "cli/parser.hpp"

#include <CLI/CLI.hpp>
#include <cmath>
#include <limits>

#include "common/number_text.hpp"
#include "djist/common/version.hpp"

namespace djist::cli {
namespace {

template <class Number>
bool read_number(std::string_view text, Number& value) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = number_from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size();
}

constexpr const char* overview_footer = R"(Examples:
  mpirun -n 10 djist run                      the paper's setting, generated on the spot
  djist generate --out problem --nodes 6      a problem folder
  mpirun -n 6 djist run problem --out result
  djist run --help                            a command's options and examples

Exit status: 0 converged, 1 internal failure, 2 bad usage or input, 3 stopped early.)";

}  // namespace

template <class Value>
Value parse_value(const std::string& option, const std::string& text) {
  if constexpr (std::is_same_v<Value, std::string>) {
    if (text.empty()) throw InputError(option + " is empty");
    return text;
  } else if constexpr (std::is_same_v<Value, double>) {
    double value = 0;
    if (read_number(text, value) && std::isfinite(value)) return value;
    throw InputError(option + " needs a number, such as 0.5 or 1e-3, not '" + text + "'");
  } else {
    using Limits = std::numeric_limits<Value>;
    Value value = 0;
    if (read_number(text, value)) return value;
    double real = 0;
    if (read_number(text, real) && real == std::floor(real) &&
        real >= std::max(-0x1p53, static_cast<double>(Limits::min())) &&
        real <= std::min(0x1p53, static_cast<double>(Limits::max()))) {
      return static_cast<Value>(real);
    }
    throw InputError(option + " needs a whole number" + (Limits::is_signed ? "" : " from 0") +
                     " up to " + std::to_string(Limits::max()) + ", not '" + text + "'");
  }
}

template int parse_value(const std::string&, const std::string&);
template std::int64_t parse_value(const std::string&, const std::string&);
template std::uint64_t parse_value(const std::string&, const std::string&);
template double parse_value(const std::string&, const std::string&);
template std::string parse_value(const std::string&, const std::string&);

Options::Options(CLI::App& app, std::string group) : app_(&app), group_(std::move(group)) {}

Options Options::group(std::string heading) const { return Options(*app_, std::move(heading)); }

void Options::call(const std::string& name, const std::string& placeholder, const std::string& help,
                   const std::function<void(const std::string&)>& take) const {
  app_->add_option_function<std::string>(name, take, help)
      ->type_name(placeholder)
      ->group(group_)
      ->multi_option_policy(name.starts_with('-') ? CLI::MultiOptionPolicy::TakeLast
                                                  : CLI::MultiOptionPolicy::Throw);
}

void Options::list(const std::string& name, const std::string& placeholder,
                   std::vector<std::string>& values, const std::string& help) const {
  app_->add_option(name, values, help)->type_name(placeholder)->group(group_);
}

void Options::flag(const std::string& name, bool& value, const std::string& help) const {
  const auto set = [&value] { value = true; };
  flag(name, set, help);
}

void Options::flag(const std::string& name, const std::function<void()>& take,
                   const std::string& help) const {
  app_->add_flag_callback(name, take, help)->group(group_);
}

void Options::require(const std::string& name) const { app_->get_option(name)->required(); }

bool Options::given(const std::string& name) const { return app_->count(name) > 0; }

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
    const Options options(*sub);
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
      return {command.get(), Options(*chosen()), "", log_level_};
    }
  }
  throw InputError("a command is needed\n\n" + app_->help());
}

}  // namespace djist::cli
