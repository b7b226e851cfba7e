#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/matrix.hpp"

namespace djist::io {

enum class Layout : std::uint8_t {
  /// One row for each sensor.
  rows,
  /// One column for each sensor.
  columns,
  /// A column of times, and then one column for each sensor.
  time_first
};

struct RecordingRequest {
  std::filesystem::path file;
  /// Without it, the file's labels decide, and a file without any has one row for each sensor.
  std::optional<Layout> layout{};
  /// The window, in samples. Without a length, it runs to the end.
  std::int64_t start = 0;
  std::optional<std::int64_t> length{};
  /// The sensors to take, in this order, such as "roof,3,5-7": names, or the file's columns counted
  /// from 0 (its rows, if the sensors lie there). Empty means all that are not bookkeeping.
  std::string columns{};
  /// Missing samples become NaN, where otherwise they are an error.
  bool allow_gaps = false;
};

struct Recording {
  /// Each sensor's samples in the window.
  std::vector<AnyVector> signals;
  /// Empty if the file does not name its sensors.
  std::vector<std::string> ids;
  Layout layout = Layout::rows;
  /// The parts of the file that hold no sensor, for the user: "the column 'time'".
  std::vector<std::string> left_out;
  /// Each sensor's row or column in the file, counted from 0.
  std::vector<std::size_t> places{};
};

/// Values outside the window may be missing. Throws FileError.
Recording read_recording(const RecordingRequest& request);

}  // namespace djist::io
