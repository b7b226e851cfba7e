#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace djist::io {

/// The places with this name; failing that, with this name in another case.
std::vector<std::size_t> places_called(std::string_view item,
                                       const std::vector<std::string>& names);

/// The places that a list such as "roof,3,5-7" picks among `count` columns or rows, as `unit` calls
/// them. A name goes before a number, and numbers count from 0. Throws FormatError.
std::vector<std::size_t> select_places(std::string_view list, const std::vector<std::string>& names,
                                       std::size_t count, const std::string& unit);

/// "the column 'roof'", or "column 3" if it has no name.
std::string place_text(const std::string& unit, std::string_view name, std::size_t place);

}  // namespace djist::io
