#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "djist/report/report.hpp"
#include "report/plot.hpp"

namespace djist::report {

struct Card {
  std::string label;
  std::string value;
  std::string remark{};
};

struct Table {
  std::vector<std::string> headings{};
  std::vector<std::vector<std::string>> rows{};
  /// A letter for each column, l or r, to align it left or right. The rest are aligned right.
  std::string alignment = "l";

  /// Adds a cell to the last row. The first row's cells bring the headings.
  void put(const std::string& heading, const std::string& cell) {
    if (rows.size() == 1) headings.push_back(heading);
    rows.back().push_back(cell);
  }
};

/// Builds the page. Every string that it takes is plain text: only this class writes HTML.
class Page {
 public:
  Page(std::string title, std::string subtitle);

  void section(const std::string& title);
  void subsection(const std::string& title);
  void paragraph(const std::string& text);
  /// Something that the reader must not miss.
  void note(const std::string& text);
  void command(const std::string& text);
  void cards(const std::vector<Card>& cards);
  void table(const Table& table);
  /// A table that opens on a click.
  void folded_table(const std::string& summary, const Table& table);
  /// Short pairs of a label and a value.
  void facts(const std::vector<Card>& facts);
  void figure(const Figure& figure);

  Report finish();

 private:
  std::string title_;
  std::string subtitle_;
  std::string links_;
  std::string body_;
  int sections_ = 0;
  Report report_;
};

Report run_page(const std::filesystem::path& folder);
Report sweep_page(const std::filesystem::path& folder);

}  // namespace djist::report
