#pragma once

#include <array>
#include <chrono>
#include <cmath>
#include <limits>

#include "djist/common/csv.hpp"
#include "io/failure.hpp"
#include "io/log/table.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"

namespace djist::io {

/// Finds the columns of a log that tell the time, reads them, and writes other times in their form.
class Clock {
 public:
  enum class Kind : std::uint8_t {
    none,
    /// In the file's own unit.
    number,
    /// These three are in seconds: since midnight, or since 1970 by the local clock or by UTC.
    time_of_day,
    local,
    utc
  };

  /// `table` must outlive it. Throws FormatError at a time that cannot be read, unless its row
  /// holds no number or closes the log.
  explicit Clock(const TextTable& table) : table_(table) {
    find_columns();
    if (columns.empty()) return;
    // 01/02/03 is read in the order that fits the most rows, and then spans the least time.
    std::pair best(std::size_t{0}, -std::numeric_limits<double>::infinity());
    auto best_order = date_order_;
    for (const auto& order : {date_order_, {day, month, year}, {month, day, year}}) {
      date_order_ = order;
      std::vector<double> read(table.rows());
      std::size_t count = 0;
      double least = no_time;
      double most = no_time;
      for (std::size_t row = 0; row < read.size(); ++row) {
        count += std::isnan(read[row] = time_of(row)) ? 0 : 1;
        least = std::fmin(least, read[row]);
        most = std::fmax(most, read[row]);
      }
      if (const std::pair score(count, least - most); times.empty() || score > best) {
        std::tie(best, best_order, times) = std::tuple(score, order, std::move(read));
      }
      const std::vector<Field> fields = fields_of(fullest_row_);
      if (fields.empty() || headed_.front() != parts || (count > 0 && fields.front().length == 4))
        break;
    }
    date_order_ = best_order;
    // Times that are mostly something else, such as weekdays, are of no use.
    if (2 * best.first <= table.rows()) kind = Kind::none;
    if (kind == Kind::none) return;
    std::size_t end = times.size();
    while (std::isnan(times[end - 1])) --end;
    for (std::size_t row = 0; row < end; ++row) {
      for (std::size_t column = 0; std::isnan(times[row]) && column < table.names.size();
           ++column) {
        if (std::ranges::count(columns, column) > 0 ||
            std::isnan(plain_number(table.cell(row, column))))
          continue;
        throw FormatError(table.lines[row],
                          "its time, " + excerpt(table.cell(row, columns.front())) +
                              ", cannot be read as the others are; mend or remove the row");
      }
    }
  }

  /// The cells of `columns` at `step` after the time of `row`.
  std::vector<std::string> cells_after(std::size_t row, double step) const {
    if (kind == Kind::number) {
      const std::string_view text = table_.cell(row, columns.front());
      const double scale = std::pow(10, std::max(0.0, 2 - std::floor(std::log10(step))));
      const double time = times[row] + step;
      std::string cell = is_bare_integer(text) && step >= 1
                             ? std::to_string(std::llround(time))
                             : csv::number(std::round(time * scale) / scale);
      if (contains(text, ",")) std::ranges::replace(cell, '.', ',');
      return {cell};
    }
    const double time = times[row] + step;
    if (fields_of(row).size() < most_fields_) row = fullest_row_;
    const std::vector<Field> fields = fields_of(row);
    const auto find = [&](Part part) { return std::ranges::find(fields, part, &Field::part); };
    const auto has = [&](Part part) { return find(part) != fields.end(); };
    // Rounded to the last place that is written.
    const double ticks = has(fraction)
                             ? std::pow(10, std::min<std::size_t>(find(fraction)->length, 6))
                             : (has(second) ? 1 : 1.0 / 60);
    const double local = std::round((time + offset_of(fields)) * ticks) / ticks + 2e-7;
    const std::chrono::sys_days days(
        std::chrono::days(static_cast<int>(std::floor(local / day_seconds))));
    const std::chrono::year_month_day date(days);
    const double seconds = local - day_seconds * std::floor(local / day_seconds);
    const double hours =
        has(minute) ? std::floor(seconds / 3600) : std::round(seconds / 0.36) / 1e4;
    const std::array<double, fraction + 1> values{
        1.0 * static_cast<int>(date.year()),
        1.0 * static_cast<unsigned>(date.month()),
        1.0 * static_cast<unsigned>(date.day()),
        static_cast<double>((days - std::chrono::sys_days(date.year() / 1 / 0)).count()),
        has(half_day) ? std::fmod(hours + 11, 12) + 1 : hours,
        std::floor(std::fmod(seconds, 3600) / 60),
        std::floor(std::fmod(seconds, 60)),
        std::fmod(seconds, 1)};

    std::vector<std::string> cells;
    for (const std::size_t column : columns) cells.emplace_back(table_.cell(row, column));
    // From the right, so that a field that grows moves none that is still to come.
    for (std::size_t left = fields.size(); left-- > 0;) {
      const auto [part, column, first, length, old] = fields[left];
      if (part == zone_hours || part == zone_minutes) continue;
      std::string text = hours < 12 ? "AM" : "PM";
      if (part == month && is_letter(cells[column][first])) {
        text = month_names.substr(3 * static_cast<std::size_t>(values[month] - 1), 3);
      } else if (part != half_day) {
        text = csv::number(part == fraction
                               ? std::round(values[part] * ticks) * std::pow(10, length) / ticks
                               : values[part]);
        const std::size_t width = part == fraction ? length : (unpadded_[part] ? 1 : 2);
        text.insert(0, width - std::min(width, text.size()), '0');
        if (part == year) text.erase(0, length == 2 ? 2 : 0);
      }
      cells[column].replace(first, length, text);
    }
    return cells;
  }

  Kind kind = Kind::none;
  std::vector<std::size_t> columns;
  /// One for each row; NaN if it has none.
  std::vector<double> times;

 private:
  static constexpr double no_time = std::numeric_limits<double>::quiet_NaN();
  static constexpr double day_seconds = 86'400;
  static constexpr std::string_view month_names = "JanFebMarAprMayJunJulAugSepOctNovDec";
  /// As in 20240501 and 202405011330.
  static bool is_packed_date(std::string_view text) {
    return is_bare_integer(text) && text.size() >= 8 && text.size() <= 14 && text.size() % 2 == 0 &&
           (text.starts_with("19") || text.starts_with("20")) && text.substr(4, 2) >= "01" &&
           text.substr(4, 2) <= "12" && text.substr(6, 2) >= "01" && text.substr(6, 2) <= "31";
  }

  static double plain_number(std::string_view text) {
    auto number = parse_number(text, '.');
    if (!number) number = parse_number(text, ',');
    return number ? number->value.real() : no_time;
  }

  static bool is_time_cell(std::string_view text) {
    const bool has_month = text.size() > 5 && !contains(text.substr(0, 3), " ") &&
                           is_digit(text.back()) && month_names.find(text.substr(0, 3)) % 3 == 0 &&
                           contains(month_names, text.substr(0, 3)) && contains(text, " ");
    return has_month || classify_cell(text) == CellKind::time;
  }

  enum Part : std::uint8_t {
    year,
    month,
    day,
    day_of_year,
    hour,
    minute,
    second,
    fraction,
    zone_hours,
    zone_minutes,
    half_day,
    parts
  };
  /// Where a part stands in the cell of columns[column].
  struct Field {
    Part part;
    std::size_t column;
    std::size_t first;
    std::size_t length;
    double value;
  };

  void find_columns() {
    std::array<std::optional<std::size_t>, parts> named;
    std::optional<std::size_t> date;
    std::optional<std::size_t> clock;
    std::optional<std::size_t> number;
    std::optional<std::size_t> count;
    const std::size_t sample = table_.rows() / 2;
    for (std::size_t column = table_.names.size(); table_.rows() > 0 && column-- > 0;) {
      std::string_view text;
      for (std::size_t row = sample; text.empty() && row < table_.rows(); ++row)
        text = table_.cell(row, column);
      const std::string name = lowercase(table_.names[column]);
      const bool is_stamp =
          is_one_of(name, {"ts", "unix", "unixtime", "unix_time"}) || name.ends_with("_at");
      const Heading heading = is_stamp ? Heading::time : classify_heading(table_.names[column]);
      const bool is_number = classify_cell(text) == CellKind::number;
      const bool may_be_packed =
          heading == Heading::time || contains(name, "dat") || contains(name, "yy");
      if (is_time_cell(text) || (may_be_packed && is_packed_date(text))) {
        // An export may repeat its range in every row.
        if (date && text == table_.cell(0, column) &&
            text == table_.cell(table_.rows() - 1, column) && text.size() > 10)
          continue;
        // Beside a date, 18.00.00 is a time of day.
        if (date && !clock && table_.cell(sample, *date).find('.') == 2 &&
            classify_heading(table_.names[*date]) == Heading::time &&
            table_.cell(sample, *date).size() == 8)
          clock = date;
        (text.find(':') <= 2 ? clock : date) = column;
      } else if (is_number && heading == Heading::time) {
        number = column;
      } else if (is_number && column == 0 && table_.has_header && table_.names.size() > 1 &&
                 (name.empty() || heading == Heading::counter)) {
        count = column;
      }
      const std::array<std::initializer_list<std::string_view>, second + 1> headings{
          {{"year", "yr", "yyyy", "yy"},
           {"month", "mo", "mon"},
           {"day", "dy", "dd"},
           {"doy", "day_of_year", "jday"},
           {"hour", "hr", "hh"},
           {"minute", "min", "mn"},
           {"second", "sec", "ss"}}};
      if (is_number && name == "mm") named[table_.names[column] == "MM" ? month : minute] = column;
      for (std::size_t part = 0; is_number && part < headings.size(); ++part) {
        if (is_one_of(name, headings[part])) named[part] = column;
      }
    }
    const auto add = [this](std::optional<std::size_t> column, Part part) {
      if (!column) return;
      columns.push_back(*column);
      headed_.push_back(part);
    };
    if (!number && !count) number = named[year];
    const bool in_parts = !date && named[year] && (named[month] || named[day_of_year]);
    add(date, parts);
    for (const Part part : {year, month, day, day_of_year})
      add(in_parts ? named[part] : std::nullopt, part);
    if (date && contains(table_.cell(sample, *date), ":")) {
      // It tells all.
    } else if (clock) {
      add(clock, parts);
    } else if ((date || in_parts) && named[hour]) {
      for (const Part part : {hour, minute, second}) add(named[part], part);
    } else if (!date && !in_parts && (number || count)) {
      add(number ? number : count, parts);
      kind = Kind::number;
    }
    if (kind == Kind::none && !columns.empty())
      kind = date || in_parts ? Kind::local : Kind::time_of_day;
  }

  std::vector<Field> fields_of(std::size_t row) const {
    std::vector<Field> fields;
    for (std::size_t column = 0; kind != Kind::number && column < columns.size(); ++column) {
      const std::string_view text = table_.cell(row, columns[column]);
      if (headed_[column] == parts) {
        add_fields(text, column, fields);
      } else {
        fields.push_back({headed_[column], column, 0, text.size(), plain_number(text)});
      }
    }
    return fields;
  }

  void add_fields(std::string_view text, std::size_t column, std::vector<Field>& fields) const {
    std::vector<Part> dates(date_order_.rbegin(), date_order_.rend());
    if (column > 0) dates.clear();
    Part last = parts;
    for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
      const auto same = is_digit(text[at]) ? is_digit : is_letter;
      for (end = at + 1; same(text[at]) && end < text.size() && same(text[end]);) ++end;
      const char before = at > 0 ? text[at - 1] : ' ';
      const std::string word = lowercase(text.substr(at, end - at));
      if (const std::size_t name =
              word.size() < 3 ? 1 : lowercase(month_names).find(word.substr(0, 3));
          name != std::string::npos && name % 3 == 0) {
        std::erase(dates, month);
        fields.push_back({month, column, at, word.size(), static_cast<double>(name) / 3 + 1});
      } else if (word == "am" || word == "pm") {
        fields.push_back({half_day, column, at, 2, word == "pm" ? 12.0 : 0.0});
      }
      if (!is_digit(text[at])) continue;
      const bool in_clock = last >= hour && last < parts;
      if (in_clock && (before == '+' || before == '-')) {
        last = zone_hours;
      } else if (in_clock && (before == ':' || is_digit(before) || (before == '.' && column > 0) ||
                              (last == second && contains(".,", {&before, 1})))) {
        last = static_cast<Part>(last + 1);
      } else if (dates.empty() || text.substr(end).starts_with(':')) {
        last = hour;
      } else {
        last = dates.back();
        dates.pop_back();
      }
      if (last > zone_minutes) return;
      // Parts may stand with nothing between them.
      const std::size_t width = last == year ? 4 : 2;
      if (last != fraction && (word.size() > 4 || is_digit(before) || last >= hour))
        end = std::min(end, at + width);
      const double value = plain_number(text.substr(at, end - at));
      fields.push_back({last, column, at, end - at,
                        last == fraction
                            ? value / std::pow(10, end - at)
                            : std::copysign(value, last == zone_hours && before == '-' ? -1 : 1)});
    }
  }

  static double offset_of(const std::vector<Field>& fields) {
    double offset = 0;
    for (const Field& field : fields) {
      if (field.part == zone_hours) offset = 3600 * field.value;
      if (field.part == zone_minutes) offset += std::copysign(60 * field.value, offset);
    }
    return offset;
  }

  double time_of(std::size_t row) {
    if (kind == Kind::number) return plain_number(table_.cell(row, columns.front()));
    const std::vector<Field> fields = fields_of(row);
    std::array<double, parts> value{no_time, 1, 1, 1};
    for (const Field& field : fields) {
      value[field.part] = field.value;
      if (field.part == half_day) value[hour] = std::fmod(value[hour], 12) + field.value;
      if (field.part == zone_hours && kind == Kind::local) kind = Kind::utc;
      unpadded_[field.part] = unpadded_[field.part] || field.length == 1;
    }
    if (!(value[hour] <= 24 && value[minute] < 60 && value[second] < 61) || fields.size() < 2)
      return no_time;
    double time = 3600 * value[hour] + 60 * value[minute] + value[second] + value[fraction];
    if (kind != Kind::time_of_day) {
      if (!(value[year] >= 0 && value[year] < 1e4 && value[month] >= 1 && value[month] <= 12 &&
            value[day] >= 1 && value[day] <= 31))
        return no_time;
      const int century = value[year] < 70 ? 2000 : (value[year] < 100 ? 1900 : 0);
      const auto date = std::chrono::year(century + static_cast<int>(value[year])) /
                        static_cast<int>(value[month]) / static_cast<int>(value[day]);
      if (!date.ok()) return no_time;
      time += day_seconds *
              (static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) +
               value[day_of_year] - 1);
    }
    if (fields.size() > most_fields_)
      std::tie(most_fields_, fullest_row_) = std::pair(fields.size(), row);
    return time - offset_of(fields);
  }

  const TextTable& table_;
  /// For each of `columns`, the one part that it holds, or `parts`.
  std::vector<Part> headed_;
  std::array<Part, 3> date_order_{year, month, day};
  /// Whether the file ever writes the part with one digit.
  std::array<bool, parts> unpadded_{};
  /// The row that spells out the most parts: a spreadsheet leaves out midnight.
  std::size_t fullest_row_ = 0;
  std::size_t most_fields_ = 0;
};

}  // namespace djist::io
