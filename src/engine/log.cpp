#include "djist/engine/log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "common/require.hpp"

namespace djist::log {
namespace {

spdlog::logger& logger() {
  static const auto instance = [] {
    if (auto supplied = spdlog::get("djist")) return supplied;
    auto created = spdlog::stderr_logger_mt("djist");
    created->set_pattern("[djist] %l: %v");
    created->set_level(spdlog::level::warn);
    return created;
  }();
  return *instance;
}

}  // namespace

void configure(int rank, const std::string& level) {
  const bool verbose = level == "debug" || level == "info";
  logger().set_pattern((verbose ? "%T.%e [rank " : "[rank ") + std::to_string(rank) + "] %l: %v");
  require(verbose || level == "warn" || level == "error" || level == "off",
          "unknown log level '" + level + "'; use debug, info, warn, error or off");
  logger().set_level(spdlog::level::from_str(level));
}

void debug(const std::string& text) { logger().debug(text); }
void info(const std::string& text) { logger().info(text); }
void warn(const std::string& text) { logger().warn(text); }

void error(const std::string& text) {
  // A failed run must say why, whatever the level.
  const auto level = logger().level();
  logger().set_level(spdlog::level::err);
  logger().error(text);
  logger().set_level(level);
}

}  // namespace djist::log
