#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "djist/common/error.hpp"

// Options that take several values, such as "18,22" or "4:32:2".

namespace djist::cli {

/// Splits at commas, but not at "\,". Throws InputError at an empty item.
inline std::vector<std::string> split_list(const std::string& option, const std::string& text) {
  std::vector<std::string> items(1);
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text.compare(at, 2, "\\,") == 0) {
      items.back() += text[++at];
    } else if (text[at] == ',') {
      items.emplace_back();
    } else {
      items.back() += text[at];
    }
  }
  if (std::ranges::any_of(items, &std::string::empty)) {
    throw InputError(option + " has an empty item in '" + text + "'");
  }
  return items;
}

/// The numbers of FIRST:LAST or FIRST:LAST:STEP. Any other item stands for itself.
inline std::vector<std::string> expand_range(const std::string& option, const std::string& range) {
  if (range.find(':') == std::string::npos) return {range};
  const auto refuse = [&](const char* cause) {
    return InputError(option + " " + range + ": " + cause);
  };
  std::vector<double> bounds;
  for (std::size_t from = 0; from <= range.size();) {
    const std::size_t to = std::min(range.find(':', from), range.size());
    bounds.push_back(parse_value<double>(option, range.substr(from, to - from)));
    from = to + 1;
  }
  if (bounds.size() > 3) throw refuse("a range is FIRST:LAST or FIRST:LAST:STEP");
  const double step = bounds.size() == 3 ? bounds[2] : 1;
  if (step <= 0 || bounds[1] < bounds[0]) {
    throw refuse(
        "a range is FIRST:LAST:STEP (the step comes last, unlike MATLAB's), and must rise");
  }
  // In binary 0.3 / 0.1 falls just short of 3, and 3 * 0.1 lies just past 0.3.
  const double steps = std::floor((bounds[1] - bounds[0]) / step + 1e-9);
  if (steps >= 100'000) throw refuse("the range has more than 100,000 values");
  std::vector<std::string> items;
  for (int i = 0; i <= static_cast<int>(steps); ++i) {
    double value = bounds[0] + i * step;
    if (i > 0 && std::abs(value) < 1e-9 * step) value = 0;
    items.push_back(fmt::format("{:.14g}", value));
  }
  return items;
}

/// Reads numbers or ranges, and "none" where the values are optional.
template <class Value>
std::vector<Value> parse_numbers(const std::string& option, const std::string& text) {
  std::vector<std::string> items;
  for (const std::string& item : split_list(option, text)) {
    std::ranges::move(expand_range(option, item), std::back_inserter(items));
  }
  std::vector<Value> values;
  for (const std::string& item : items) {
    if constexpr (requires { values.front().has_value(); }) {
      using Number = typename Value::value_type;
      values.push_back(item == "none" ? Value() : Value(parse_value<Number>(option, item)));
    } else {
      values.push_back(parse_value<Value>(option, item));
    }
  }
  return values;
}

template <class Value>
void declare_numbers(const Options& options, const std::string& name, std::vector<Value>& values,
                     const std::string& help) {
  options.call(name, "LIST", help, [name, &values](const std::string& text) {
    values = parse_numbers<Value>(name, text);
  });
}

/// Declares an option whose items are words, each read by `parse`.
template <class Value, class Parse>
void declare_words(const Options& options, const std::string& name, std::vector<Value>& values,
                   Parse parse, const std::string& help) {
  options.call(name, "LIST", help, [name, parse, &values](const std::string& text) {
    values.clear();
    for (const std::string& item : split_list(name, text)) values.push_back(parse(item));
  });
}

}  // namespace djist::cli
