#include "djist/io/recording.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "io/log/log.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"

namespace djist::io {
namespace {

Layout infer_layout(const Array& array) {
  const Eigen::Index rows = rows_of(array.values);
  const Eigen::Index cols = cols_of(array.values);
  if (array.had_time_column || array.has_channels || (cols == 1 && array.row_names.empty()))
    return Layout::columns;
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

/// A table, and which of its rows or columns are taken for sensors.
class SensorTable {
 public:
  explicit SensorTable(const RecordingRequest& request) : request_(request) {
    const bool text_is_chosen = read_with_layout();
    const Eigen::Index count = by_row() ? rows_of(array_.values) : cols_of(array_.values);
    names_ = by_row() ? array_.row_names : array_.column_names;
    if (count > most_nodes) throw FormatError("it has over " + counted(most_nodes, "sensor"));
    sensors_.resize(count);
    std::iota(sensors_.begin(), sensors_.end(), 0);
    if (request.columns.empty()) {
      leave_out_bookkeeping();
    } else if (!text_is_chosen && count > 0) {
      sensors_ = select_places(request.columns, names_, sensors_.size(), unit());
    }
  }

  Recording cut() const {
    const Eigen::Index samples = by_row() ? cols_of(array_.values) : rows_of(array_.values);
    if (sensors_.empty() || samples < 1) throw FormatError("it holds no sensor's samples");
    Recording recording;
    recording.layout = layout_;
    recording.left_out = array_.left_out;
    std::vector<std::string> names;
    for (const std::size_t sensor : sensors_) {
      if (!names_.empty()) names.push_back(names_[sensor]);
      recording.places.push_back(place(sensor));
      recording.signals.push_back(is_complex(array_.values) ? AnyVector(samples_of<Complex>(sensor))
                                                            : samples_of<double>(sensor));
    }
    cut_to_window(recording, request_);
    for (std::size_t i = 0; i < sensors_.size(); ++i) {
      std::visit([&](const auto& signal) { check(sensors_[i], signal); }, recording.signals[i]);
    }
    recording.ids = sensor_ids(names);
    return recording;
  }

 private:
  bool by_row() const { return layout_ == Layout::rows; }
  std::string unit() const { return by_row() ? "row" : "column"; }
  std::string name(std::size_t sensor) const { return names_.empty() ? "" : names_[sensor]; }
  std::size_t place(std::size_t sensor) const {
    return by_row() || !array_.is_text ? sensor : array_.column_places[sensor];
  }

  void read(std::string_view columns) {
    const Wanted wanted{
        .kind = Wanted::Kind::recording, .gaps = {request_.allow_gaps}, .columns = columns};
    array_ = {};
    array_ = read_array(ArrayPath::parse(request_.file), wanted);
    require_format(array_.shape.size() <= 2 && array_.cells.empty(),
                   "a recording must be a table of numbers, with two axes");
    array_.values = into_dense(std::move(array_.values));
  }

  /// Returns whether the reader of text has made the request's choice of columns.
  bool read_with_layout() {
    const bool chooses = !request_.columns.empty();
    try {
      read("");
      layout_ = request_.layout ? *request_.layout : infer_layout(array_);
      if (layout_ == Layout::time_first && array_.had_time_column) layout_ = Layout::columns;
      if (!chooses || by_row() || !array_.is_text) return false;
    } catch (const FormatError&) {
      // The choice settles an ambiguous layout, and passes over columns that cannot be read.
      if (!chooses || request_.layout == Layout::rows) throw;
    }
    layout_ = Layout::columns;
    read(request_.columns);
    return array_.is_text;
  }

  template <class Scalar>
  Vector<Scalar> samples_of(std::size_t sensor) const {
    const auto& table = std::get<Matrix<Scalar>>(array_.values);
    const auto at = static_cast<Eigen::Index>(sensor);
    if (by_row()) return table.row(at).transpose();
    return table.col(at);
  }

  /// Why this is no sensor; empty if it may be one.
  std::string bookkeeping(std::size_t sensor) const {
    if (is_complex(array_.values) || (name(sensor).empty() && !array_.had_time_column)) return "";
    const Vector<double> values = samples_of<double>(sensor);
    if (values.array().isNaN().all()) return " (empty)";
    return sensors_.size() > 1 && is_counter(values, name(sensor)) ? " (a counter)" : "";
  }

  void leave_out_bookkeeping() {
    std::vector<std::size_t> kept;
    for (const std::size_t sensor : sensors_) {
      const std::string reason = bookkeeping(sensor);
      if (reason.empty() && (sensor > 0 || layout_ != Layout::time_first)) {
        kept.push_back(sensor);
      } else {
        array_.left_out.push_back(place_text(unit(), name(sensor), place(sensor)) + reason);
      }
    }
    sensors_ = std::move(kept);
  }

  template <class Scalar>
  void check(std::size_t sensor, const Vector<Scalar>& signal) const {
    const std::string who =
        "sensor " + (name(sensor).empty() ? std::to_string(place(sensor)) : excerpt(name(sensor)));
    require_format(!signal.array().isNaN().all(),
                   who + " has no sample here; choose the others with --columns");
    for (Eigen::Index i = 0; i < signal.size(); ++i) {
      if (is_finite(signal[i]) || (request_.allow_gaps && Eigen::numext::isnan(signal[i])))
        continue;
      throw FormatError(
          "sample " + std::to_string(request_.start + i) + " of " + who +
          " is missing, NaN or infinite; avoid it with --start, --length or --columns" +
          (request_.allow_gaps
               ? ""
               : ", or take the samples that are there with --sensing samples and no "
                 "--window"));
    }
  }

  const RecordingRequest& request_;
  Array array_;
  Layout layout_ = Layout::rows;
  std::vector<std::string> names_;
  /// Rows or columns of the array.
  std::vector<std::size_t> sensors_;
};

}  // namespace

bool is_counter(const Vector<double>& values, const std::string& name) {
  constexpr Eigen::Index least_samples = 8;
  if (values.size() < least_samples || (values.array() != values.array().floor()).any())
    return false;
  const std::string lower = lowercase(name);
  const bool says_so = std::ranges::any_of(
      std::initializer_list<const char*>{"index", "counter", "seq", "packet", "frame", "record"},
      [&](const char* word) { return contains(lower, word); });
  const double step = says_so ? std::max(values[1] - values[0], values[2] - values[1]) : 1;
  const double least = values.minCoeff();
  const double most = values.maxCoeff();
  if (step < 1 || most - least < 3 * step) return false;
  Eigen::Index regular = 0;
  for (Eigen::Index i = 1; i < values.size(); ++i) {
    const bool wraps = values[i - 1] == most && values[i] == least;
    regular += wraps || values[i] == values[i - 1] + step ? 1 : 0;
  }
  return 5 * regular >= 4 * (values.size() - 1);
}

Recording read_recording(const RecordingRequest& request) {
  return naming(request.file, [&] { return SensorTable(request).cut(); });
}

}  // namespace djist::io
