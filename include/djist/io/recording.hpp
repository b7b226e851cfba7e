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
};

struct Recording {
  /// Each sensor's samples in the window.
  std::vector<AnyVector> signals;
  /// Empty if the file does not name its sensors.
  std::vector<std::string> ids;
  Layout layout = Layout::rows;
  /// The parts of the file that hold no sensor, for the user: "the column 'time'".
  std::vector<std::string> left_out;
};

/// Values outside the window may be missing. Throws FileError.
Recording read_recording(const RecordingRequest& request);

}  // namespace djist::io
