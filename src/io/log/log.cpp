#include "io/log/log.hpp"

#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "djist/common/csv.hpp"
#include "io/array/array.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "io/text/decimal_mark.hpp"
#include "io/text/heading.hpp"

namespace djist::io {
namespace {

constexpr double no_reading = std::numeric_limits<double>::quiet_NaN();

std::vector<std::string> items_of(const std::string& list) {
  const std::string line = list + "\n";
  std::string_view rest = line;
  return csv::take_row(rest).value_or(csv::Row());
}

double median_of(std::vector<double> values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace

Log::Log(TextTable table, const std::string& columns, const std::string& missing)
    : table_(std::make_unique<TextTable>(std::move(table))),
      clock_(*table_),
      missing_words_(items_of(missing)) {
  recording.layout = Layout::columns;
  recording.left_out = table_->left_out;
  order_rows();
  if (clock_.kind != Clock::Kind::none) find_keys();
  choose_quantities(columns);
  if (clock_.kind == Clock::Kind::local) unfold_clock_changes();
  lay_on_grid();
  fill_recording();
  std::ranges::move(clear_marked_gaps(recording, missing), std::back_inserter(notes));
}

bool Log::suits(const TextTable& table, bool untimed) {
  const auto is_name = [](const std::string& name) {
    return classify_cell(name) == CellKind::word;
  };
  return Clock(table).kind != Clock::Kind::none || (untimed && table.rows() > table.names.size() &&
                                                    std::ranges::any_of(table.names, is_name));
}

void Log::order_rows() {
  const bool timed = clock_.kind != Clock::Kind::none;
  std::vector<std::string> others;
  double midnights = 0;
  for (std::size_t row = 0; row < table_->rows(); ++row) {
    double time = timed ? clock_.times[row] + midnights : static_cast<double>(row);
    if (std::isnan(time)) {
      if (!table_->cell(row, 0).empty()) others.push_back(excerpt(table_->cell(row, 0)));
      continue;
    }
    if (clock_.kind == Clock::Kind::time_of_day && !rows_.empty()) {
      const double days = 86'400 * std::round((rows_.back().time - time) / 86'400);
      midnights += days;
      time += days;
    }
    rows_.push_back({.source = row, .time = time});
  }
  if (!others.empty())
    recording.left_out.push_back(counted(std::ssize(others), "line") + " without a time (" +
                                 listing(others) + ")");
  if (rows_.empty()) throw FormatError("it holds no sensor's samples");
  std::ranges::stable_sort(rows_, {}, &Row::time);
}

/// The share of the rows that come about as long after the last of their name as that one did.
double Log::regularity(std::optional<std::size_t> column) const {
  std::map<std::string_view, std::pair<double, double>> last;
  double regular = 0;
  for (const Row& row : rows_) {
    auto& [time, step] = last[column ? table_->cell(row.source, *column) : ""];
    regular += std::abs(row.time - time - step) < step / 4 ? 1 : 0;
    step = row.time - std::exchange(time, row.time);
  }
  return regular / static_cast<double>(rows_.size());
}

/// In a long table, a column names the sensor of each row. Times repeat, but never with the same
/// name; or else the names take turns, and each comes as regularly as the rows do.
void Log::find_keys() {
  const auto size = static_cast<double>(rows_.size());
  double repeats = 0;
  std::size_t most_at_once = 1;
  for (std::size_t i = 1, at_once = 1; i < rows_.size(); ++i) {
    at_once = rows_[i].time == rows_[i - 1].time ? at_once + 1 : 1;
    repeats += at_once > 1 ? 1 : 0;
    most_at_once = std::max(most_at_once, at_once);
  }
  std::size_t fewest = rows_.size() / 2 + 1;
  for (std::size_t column = 0; column < table_->names.size(); ++column) {
    const std::string name = lowercase(table_->names[column]);
    const bool is_id =
        (classify_heading(name) == Heading::identifier && name != "label" && name != "name") ||
        name.ends_with("_id");
    const CellKind kind = classify_cell(table_->cell(rows_.front().source, column));
    const bool is_text = kind == CellKind::word || kind == CellKind::broken;
    if (is_time(column) || (!is_id && !is_text && repeats < 0.3 * size)) continue;
    std::set<std::string_view> names;
    std::set<std::string_view> now;
    double clashes = 0;
    double turns = 0;
    for (std::size_t i = 0; i < rows_.size() && names.size() < fewest; ++i) {
      const std::string_view cell = table_->cell(rows_[i].source, column);
      if (i > 0 && rows_[i].time != rows_[i - 1].time) now.clear();
      clashes += now.insert(cell).second ? 0 : 1;
      turns += i > 0 && cell != table_->cell(rows_[i - 1].source, column) ? 1 : 0;
      names.insert(cell);
    }
    if (names.size() < 2 || names.size() >= fewest || names.contains("")) continue;
    const bool parts_rows =
        repeats >= 0.3 * size && (is_text || is_id || names.size() <= most_at_once);
    const bool takes_turns =
        is_text && turns > std::max(8.0, 0.05 * size) &&
        regularity(column) >
            std::max(0.6, regularity({}) - (2.0 * static_cast<double>(names.size()) - 1) / size);
    if (!parts_rows && !is_id && !takes_turns) continue;
    if (clashes > 0.1 * size) {
      if (!key_column_ && (is_text || is_id)) keys_.clear();
      continue;
    }
    key_column_ = column;
    // A name tells more than a number.
    fewest = names.size() + (is_text ? 0 : 1);
  }
  require_format(
      key_column_ || !keys_.empty(),
      "its times repeat, and no one column tells those rows apart; keep one quantity, or join "
      "the columns that name a sensor");
  if (!key_column_) return;
  std::map<std::string_view, std::size_t> numbers;
  keys_.clear();
  std::ranges::sort(rows_, {}, &Row::source);
  for (Row& row : rows_) {
    const auto [entry, is_new] =
        numbers.try_emplace(table_->cell(row.source, *key_column_), keys_.size());
    if (is_new) keys_.emplace_back(entry->first);
    row.key = entry->second;
  }
  std::ranges::stable_sort(rows_, {}, &Row::time);
}

void Log::choose_quantities(const std::string& columns) {
  const std::vector<std::string>& names = table_->names;
  const std::vector<std::size_t> chosen = select_places(columns, names, names.size(), "column");
  DecimalMark mark;
  for (std::size_t column = 0; column < names.size(); ++column) {
    const bool is_chosen = std::ranges::count(chosen, column) > 0;
    if (column == key_column_ || (!is_chosen && (is_time(column) || !chosen.empty()))) continue;
    Vector<double> values(rows_.size());
    Eigen::Index numbers = 0;
    std::vector<std::size_t> words;
    for (const Row& row : rows_) {
      const std::string_view cell = table_->cell(row.source, column);
      if (cell.empty() || std::ranges::count(missing_words_, cell) > 0) continue;
      if (const auto number = mark.observe(cell, table_->lines[row.source]);
          number && !number->complex) {
        values[numbers++] = number->value.real();
      } else if (classify_cell(cell) != CellKind::missing) {
        words.push_back(row.source);
      }
    }
    const std::string place = place_text("column", names[column], column);
    if (!words.empty() && (is_chosen || numbers > 0)) {
      throw FormatError(table_->lines[words.front()],
                        excerpt(table_->cell(words.front(), column)) + " in " + place +
                            " is not a real number; if it marks a gap, declare it with --missing, "
                            "or else choose other --columns");
    }
    const Heading heading = classify_heading(names[column]);
    const bool is_bookkeeping = (table_->has_header && names[column].empty()) ||
                                heading == Heading::time || heading == Heading::identifier ||
                                (names.size() > 1 + clock_.columns.size() &&
                                 is_counter(values.head(numbers), names[column]));
    if (numbers > 0 && (is_chosen || !is_bookkeeping)) {
      quantities.push_back(column);
    } else {
      recording.left_out.push_back(place + (numbers + words.size() == 0 ? " (empty)" : ""));
    }
  }
  mark_ = mark.decide(table_->delimiter);
  std::ranges::stable_sort(quantities, {},
                           [&](std::size_t column) { return std::ranges::find(chosen, column); });
  if (key_column_ && chosen.empty() && quantities.size() > 1) {
    std::vector<std::string> choices;
    for (const std::size_t column : quantities) choices.push_back(excerpt(names[column]));
    throw FormatError(
        "it has a row for each time and sensor; pick the quantity with --columns, from " +
        listing(choices));
  }
}

/// When summer time ends, one hour of a night comes twice.
void Log::unfold_clock_changes() {
  std::map<double, std::vector<Row*>> repeated;
  std::set<std::size_t> now;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (i > 0 && rows_[i].time != rows_[i - 1].time) now.clear();
    if (!now.insert(rows_[i].key).second)
      repeated[std::floor(rows_[i].time / 3600)].push_back(&rows_[i]);
  }
  std::vector<double> ends;
  for (const auto& [hour, again] : repeated) {
    const auto in_hour = std::ranges::lower_bound(rows_, 3600 * (hour + 1), {}, &Row::time) -
                         std::ranges::lower_bound(rows_, 3600 * hour, {}, &Row::time);
    if (std::fmod(hour, 24) > 3 || repeated.contains(hour - 1) || repeated.contains(hour + 1) ||
        3 * std::ssize(again) < in_hour)
      continue;
    ends.push_back(3600 * (hour + 1));
    for (Row* row : again) row->slot = 1;
  }
  for (Row& row : rows_) {
    row.time += 3600.0 * static_cast<double>(std::ranges::upper_bound(ends, row.time) -
                                             ends.begin() + std::exchange(row.slot, 0));
  }
  std::ranges::stable_sort(rows_, {}, &Row::time);
}

void Log::lay_on_grid() {
  // The step is that of the fastest sensor, or the part of it that fits all others too.
  std::vector<std::vector<double>> steps(keys_.size());
  std::vector<double> last(keys_.size(), no_reading);
  std::size_t repeats = 0;
  for (const Row& row : rows_) {
    const double step = row.time - std::exchange(last[row.key], row.time);
    if (step > 0) steps[row.key].push_back(step);
    repeats += step == 0 ? 1 : 0;
  }
  if (5 * repeats > rows_.size() && !key_column_) {
    notes.emplace_back(
        "many rows have the same time, so the rows are taken as evenly spaced, in the file's "
        "order");
    std::ranges::sort(rows_, {}, &Row::source);
    for (std::size_t i = 0; i < rows_.size(); ++i) rows_[i].slot = static_cast<Index>(i);
    return;
  }
  const auto fastest = std::ranges::max_element(steps, {}, &std::vector<double>::size);
  step_ = fastest->empty() ? 1 : median_of(*fastest);
  for (const double parts : {1, 2, 3, 4, 5, 6}) {
    const auto misfits = [&](double step) {
      return std::abs(std::remainder(step * parts / step_, 1)) > 0.01;
    };
    if (std::ranges::any_of(steps, [&](auto& own) {
          return 20 * std::ranges::count_if(own, misfits) > std::ssize(own);
        }))
      continue;
    step_ /= parts;
    break;
  }
  // Each slot is counted from that sensor's last, so that a clock may drift.
  Row anchor = rows_.front();
  for (Row& row : rows_) {
    const double slot = anchor.slot + std::round((row.time - anchor.time) / step_);
    if (slot > std::min(1e9, 1e4 + 100.0 * static_cast<double>(rows_.size()))) {
      throw FormatError(table_->lines[row.source],
                        "its time lies " + csv::number(slot - anchor.slot) +
                            " steps after the one before; if a clock was wrong, remove those rows");
    }
    row.slot = static_cast<Index>(slot);
    if (row.slot > anchor.slot && steps.begin() + static_cast<std::ptrdiff_t>(row.key) == fastest)
      anchor = row;
  }
  std::ranges::stable_sort(rows_, {}, [](const Row& row) { return std::pair(row.slot, row.key); });
}

double Log::reading(std::size_t row, std::size_t column) const {
  const auto number = parse_number(table_->cell(row, column), mark_);
  return number ? number->value.real() : no_reading;
}

void Log::fill_recording() {
  const Index n = rows_.back().slot + 1;
  const std::size_t sensors = keys_.size() * quantities.size();
  if (sensors == 0) throw FormatError("it holds no sensor's samples");
  if (sensors > most_nodes) throw FormatError("it has over " + counted(most_nodes, "sensor"));
  require_memory(8.0 * n * static_cast<double>(sensors));
  recording.signals.assign(sensors, Vector<double>(Vector<double>::Constant(n, no_reading)));
  std::vector<std::int64_t> clashes;
  for (const Row& row : rows_) {
    for (std::size_t q = 0; q < quantities.size(); ++q) {
      double& held =
          std::get<Vector<double>>(recording.signals[row.key * quantities.size() + q])[row.slot];
      const double value = reading(row.source, quantities[q]);
      if (std::isnan(held)) held = value;
      if (!std::isnan(value) && value != held) clashes.push_back(table_->lines[row.source]);
    }
  }
  if (!clashes.empty()) {
    notes.push_back(counted(std::ssize(clashes), "reading") +
                    " came within a step of an earlier one, first in line " +
                    std::to_string(clashes.front()) + "; only the earlier ones inform the result");
  }
  std::vector<std::string> names;
  for (const std::string& key : keys_) {
    for (const std::size_t column : quantities) {
      const std::string& quantity = table_->names[column];
      names.push_back(printable(
          !key_column_ ? quantity : (quantities.size() > 1 ? (key + " ").append(quantity) : key)));
      recording.places.push_back(column);
    }
  }
  recording.ids = sensor_ids(names);
}

std::vector<Log::Row> Log::rows() const {
  std::vector<Row> all;
  Row last = rows_.front();
  auto next = rows_.begin();
  for (Index slot = 0; slot <= rows_.back().slot; ++slot) {
    if (next->slot == slot) last = *next;
    for (std::size_t key = 0; key < keys_.size(); ++key) {
      const auto is_due = [&] {
        return next != rows_.end() && next->slot == slot && next->key == key;
      };
      if (!is_due()) all.push_back({last.source, true, slot, key, (slot - last.slot) * step_});
      for (; is_due(); ++next) all.push_back({next->source, false, slot, key, 0});
    }
  }
  return all;
}

std::string Log::text(const CellText& cell, bool plain) const {
  const char delimiter = plain ? ',' : table_->delimiter;
  const auto as_text = [plain](std::string_view text) {
    return plain || classify_cell(text) == CellKind::number ? std::string(text)
                                                            : csv::defused(std::string(text));
  };
  std::string text;
  csv::Row cells(table_->names.size());
  const auto write = [&] {
    for (const std::string& own : cells) {
      const bool quoted =
          own.find_first_of(std::string("\"\r\n") + delimiter) != std::string::npos ||
          (own.empty() && (cells.size() == 1 || delimiter == Records::blanks));
      std::string field = own;
      replace_all(field, "\"", "\"\"");
      text.append(quoted ? '"' + field + '"' : field) += &own == &cells.back() ? '\n' : delimiter;
    }
  };
  std::ranges::transform(table_->names, cells.begin(), as_text);
  if (table_->has_header && !plain) write();
  for (const Row& row : rows()) {
    for (std::size_t j = 0; j < cells.size(); ++j)
      cells[j] = row.is_absent ? "" : as_text(table_->cell(row.source, j));
    if (row.is_absent) {
      const std::vector<std::string> time = clock_.cells_after(row.source, row.time);
      for (std::size_t j = 0; j < time.size(); ++j) cells[clock_.columns[j]] = time[j];
      if (key_column_) cells[*key_column_] = as_text(keys_[row.key]);
    }
    for (std::size_t q = 0; q < quantities.size(); ++q) {
      const std::size_t sensor = row.key * quantities.size() + q;
      const double value = row.is_absent ? no_reading : reading(row.source, quantities[q]);
      const bool is_reading =
          !std::isnan(value) &&
          !std::isnan(std::get<Vector<double>>(recording.signals[sensor])[row.slot]);
      const std::string written = plain ? csv::number(value) : cells[quantities[q]];
      std::string& own = cells[quantities[q]] = cell(sensor, row.slot, is_reading ? written : "");
      if (!plain && own != written) std::ranges::replace(own, '.', mark_);
    }
    write();
  }
  return text;
}

void cut_to_window(Recording& recording, const RecordingRequest& request) {
  const Eigen::Index samples = size_of(recording.signals.front());
  const std::int64_t length = request.length.value_or(samples - request.start);
  require_format(request.start >= 0 && length >= 1 && length <= samples - request.start,
                 "the window does not fit: each sensor has " + counted(samples, "sample") +
                     ", numbered from 0");
  for (AnyVector& signal : recording.signals) {
    std::visit([&](auto& held) { held = held.segment(request.start, length).eval(); }, signal);
  }
}

std::vector<std::string> clear_marked_gaps(Recording& recording, const std::string& missing) {
  std::map<double, std::vector<std::string>> suspects;
  std::vector<std::string> scant;
  std::vector<std::string> warnings;
  for (std::size_t sensor = 0; sensor < recording.signals.size(); ++sensor) {
    auto* const signal = std::get_if<Vector<double>>(&recording.signals[sensor]);
    if (signal == nullptr) continue;
    auto values = signal->array();
    for (const std::string& item : items_of(missing)) {
      values = (values == parse_real(item).value_or(no_reading)).select(no_reading, values);
    }
    const std::string name = recording.ids.empty() ? std::to_string(sensor) : recording.ids[sensor];
    for (const double code :
         {-999999.0, 999999.0, -99999.0, 99999.0, 65535.0, -32768.0, -32767.0, 32767.0,
          -9999.99,  -9999.9,  9999.9,   -9999.0, 9999.0,  -999.99,  -999.9,   999.9,
          -999.0,    999.0,    -200.0,   -99.99,  -99.9,   -99.0}) {
      if (!(values == code).any() || (values != code && values / code > 0.5).any()) continue;
      values = (values == code).select(no_reading, values);
      suspects[code].push_back(name);
    }
    if (values.size() > 8 && values.isFinite().count() <= 2) scant.push_back(excerpt(name));
    require_format(
        !values.isNaN().all(),
        "sensor " + excerpt(name) +
            " has no reading, only gaps or a code such as -9999; choose the others with --columns");
  }
  if (!scant.empty())
    warnings.push_back("only one or two readings are from " + listing(scant) +
                       ", whose fill is a guess; in a long table, look for a misspelt name");
  for (const auto& [code, names] : suspects) {
    warnings.push_back(csv::number(code) + " lies far outside the other readings of " +
                       listing(names) + ", and is taken for a gap; declare it with --missing");
  }
  return warnings;
}

}  // namespace djist::io
