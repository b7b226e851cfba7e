#pragma once  // Internal: not meant for new programs.

#include <string>

// Logging goes to standard error, through the spdlog logger named "djist".

namespace djist::log {

/// Tags every line with the rank. Throws InputError unless `level` is debug, info, warn, error or
/// off; until this is called it is warn.
void configure(int rank, const std::string& level);

void debug(const std::string& text);
void info(const std::string& text);
void warn(const std::string& text);
void error(const std::string& text);

}  // namespace djist::log
