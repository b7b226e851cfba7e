#include "djist/io/recording.hpp"

#include <algorithm>
#include <cmath>

#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/graph/sensor_ids.hpp"
#include "io/limits.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

Layout infer_layout(const Array& array) {
  const Eigen::Index rows = rows_of(array.values);
  const Eigen::Index cols = cols_of(array.values);
  if (array.had_time_column || (cols == 1 && array.row_names.empty())) return Layout::columns;
  const bool named_columns =
      std::any_of(array.column_names.begin(), array.column_names.end(),
                  [](const std::string& name) { return classify_cell(name) == CellKind::word; });
  const bool long_table = rows > cols;
  const bool clock = long_table && starts_with_clock(array);
  if (!array.row_names.empty()) {
    if (!named_columns || !long_table) return Layout::rows;
  } else if (named_columns) {
    if (long_table && !clock) return Layout::columns;
    // By its name alone, T could be a temperature.
    if (clock && array.column_names.front() == "T") return Layout::time_first;
  } else if (rows <= 4 * cols && !clock) {
    return Layout::rows;
  }
  throw FormatError("it is ambiguous where the sensors are in its " + counted(rows, "row") +
                    " and " + counted(cols, "column") +
                    (clock ? ", the first of which may be times" : "") +
                    "; add --layout rows, --layout columns or --layout time-first");
}

template <class Scalar>
std::vector<AnyVector> cut_window(const Matrix<Scalar>& table, const Recording& recording,
                                  const RecordingRequest& request) {
  const bool by_row = recording.layout == Layout::rows;
  const Eigen::Index first = recording.layout == Layout::time_first ? 1 : 0;
  const Eigen::Index sensors = (by_row ? table.rows() : table.cols()) - first;
  const Eigen::Index samples = by_row ? table.cols() : table.rows();
  if (sensors < 1 || samples < 1) throw FormatError("it holds no sensor's samples");
  if (sensors > most_nodes) throw FormatError("it has over " + counted(most_nodes, "sensor"));
  if (request.start < 0 || request.start >= samples ||
      request.length.value_or(1) > samples - request.start || request.length.value_or(1) < 1) {
    throw FormatError("the window does not fit: each sensor has " + counted(samples, "sample") +
                      ", numbered from 0");
  }
  std::vector<AnyVector> signals;
  for (Eigen::Index sensor = 0; sensor < sensors; ++sensor) {
    Vector<Scalar> signal(request.length.value_or(samples - request.start));
    for (Eigen::Index i = 0; i < signal.size(); ++i) {
      const Eigen::Index sample = request.start + i;
      signal[i] = by_row ? table(sensor, sample) : table(sample, first + sensor);
      if (std::isfinite(std::real(signal[i])) && std::isfinite(std::imag(signal[i]))) continue;
      throw FormatError(
          "sample " + std::to_string(sample) + " of sensor " +
          (recording.ids.empty() ? std::to_string(sensor) : excerpt(recording.ids[sensor])) +
          " is missing, NaN or infinite; fill the gap, or avoid it with --start and "
          "--length");
    }
    signals.emplace_back(std::move(signal));
  }
  return signals;
}

}  // namespace

Recording read_recording(const RecordingRequest& request) {
  return naming(request.file, [&] {
    Array array = read_array(ArrayPath::parse(request.file), {Wanted::Kind::recording});
    if (array.shape.size() > 2 || !array.cells.empty()) {
      throw FormatError("a recording must be a table of numbers, with two axes");
    }
    array.values = into_dense(std::move(array.values));
    Recording recording;
    recording.layout = request.layout ? *request.layout : infer_layout(array);
    if (recording.layout == Layout::time_first && array.had_time_column) {
      recording.layout = Layout::columns;
    }
    std::vector<std::string>& names =
        recording.layout == Layout::rows ? array.row_names : array.column_names;
    recording.left_out = array.left_out;
    if (recording.layout == Layout::time_first) {
      recording.left_out.push_back(names.empty() ? "the first column"
                                                 : "the column " + excerpt(names.front()));
      if (!names.empty()) names.erase(names.begin());
    }
    recording.ids = sensor_ids(names);
    recording.signals =
        is_complex(array.values)
            ? cut_window(std::get<Matrix<Complex>>(array.values), recording, request)
            : cut_window(std::get<Matrix<double>>(array.values), recording, request);
    return recording;
  });
}

}  // namespace djist::io
