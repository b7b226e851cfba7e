#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include "djist/common/version.hpp"
#include "djist/report/report.hpp"
#include "report/plot.hpp"
#include "report/text.hpp"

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

/// The policy makes a browser refuse scripts and all requests, whatever the page might hold.
inline constexpr std::string_view page_opening = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="djist report">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
)";

inline constexpr std::string_view page_style_sheet = R"(
* { box-sizing: border-box; }
body { margin: 0; background: #f6f7f9; color: #1d2329;
  font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
header { background: #fff; border-bottom: 1px solid #dde1e6; }
header > div, main, footer { max-width: 1132px; margin: 0 auto; padding: 22px 24px; }
header p { margin: 2px 0 12px; color: #56606b; }
h1 { margin: 0; font-size: 26px; }
h1, h2, h3, p, dd, figcaption, nav { overflow-wrap: anywhere; }
h2 { margin: 22px 0 0; font-size: 20px; }
h3 { margin: 8px 0 0; font-size: 16px; color: #56606b; }
a { color: #00619a; text-decoration: none; }
a:hover { text-decoration: underline; }
nav { display: flex; flex-wrap: wrap; gap: 2px 22px; font-size: 14px; }
main { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 14px; }
main > * { grid-column: 1 / -1; margin: 0; }
main > .half { grid-column: auto; }
figure, .card, .table, pre, dl { background: #fff; border: 1px solid #dde1e6; border-radius: 6px; }
figure { padding: 11px; break-inside: avoid; }
figure svg { display: block; max-width: 100%; height: auto; margin: 0 auto; }
.title { display: flex; justify-content: space-between; gap: 16px; padding: 0 5px 6px; }
.title a { font-size: 13px; white-space: nowrap; }
figcaption { padding: 4px 5px 0; font-size: 13px; color: #56606b; }
.note { padding: 10px 14px; background: #fff6e0; border-left: 4px solid #E69F00; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 14px; }
.card { padding: 11px 14px; font-size: 12.5px; line-height: 1.35; color: #56606b; }
.card b { display: block; margin: 3px 0; font-size: 21px; color: #1d2329; }
.table { max-height: 640px; overflow: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: right; }
td { border-top: 1px solid #eceef1; white-space: nowrap; }
th { position: sticky; top: 0; background: #eef1f4; vertical-align: bottom; }
.l { text-align: left; }
summary { cursor: pointer; color: #00619a; }
details .table { margin-top: 8px; }
pre { padding: 12px 14px; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13.5px; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(160px, 1fr)); gap: 8px 18px;
  padding: 12px 14px; font-size: 13.5px; }
dt, footer { color: #56606b; font-size: 12.5px; }
dd { margin: 0; }
@media (max-width: 800px) { main > .half { grid-column: 1 / -1; } }
@media print { nav, .title a { display: none; } .table { max-height: none; } }
)";

/// Builds the page. Every string that it takes is plain text: only this class writes HTML.
class Page {
 public:
  Page(std::string title, std::string subtitle)
      : title_(std::move(title)), subtitle_(std::move(subtitle)) {}

  void section(const std::string& title) {
    ++sections_;
    links_ += fmt::format(R"(<a href="#section-{}">{}</a>)", sections_, escaped(title));
    body_ += fmt::format("<h2 id=\"section-{}\">{}</h2>\n", sections_, escaped(title));
  }

  void subsection(const std::string& title) { body_ += element("h3", title); }
  void paragraph(const std::string& text) { body_ += element("p", text); }

  /// Something that the reader must not miss.
  void note(const std::string& text) {
    body_ += "<p class=\"note\">" + escaped(text) + "</p>\n";
    report_.notes.push_back(text);
  }

  void command(const std::string& text) { body_ += element("pre", text); }

  void cards(const std::vector<Card>& cards) {
    body_ += "<div class=\"cards\">";
    for (const Card& card : cards) {
      body_ += fmt::format("<div class=\"card\">{}{}{}</div>\n", escaped(card.label),
                           element("b", card.value), escaped(card.remark));
    }
    body_ += "</div>\n";
  }

  void table(const Table& table) {
    body_ += "<div class=\"table\"><table><thead>" +
             table_row("th", table.headings, table.alignment) + "</thead><tbody>";
    for (const auto& row : table.rows) body_ += table_row("td", row, table.alignment);
    body_ += "</tbody></table></div>\n";
  }

  /// A table that opens on a click.
  void folded_table(const std::string& summary, const Table& table) {
    body_ += "<details>" + element("summary", summary);
    this->table(table);
    body_ += "</details>\n";
  }

  /// Short pairs of a label and a value.
  void facts(const std::vector<Card>& facts) {
    body_ += "<dl>";
    for (const Card& fact : facts) {
      if (fact.value.empty()) continue;
      body_ += "<div>" + element("dt", fact.label) + element("dd", fact.value) + "</div>\n";
    }
    body_ += "</dl>\n";
  }

  void figure(const Figure& figure) {
    const std::string stem = slug(figure.name);
    std::string file_name = stem + ".svg";
    for (int copy = 2; std::ranges::count(report_.pictures, file_name, &Picture::file_name) > 0;
         ++copy) {
      file_name = fmt::format("{}-{}.svg", stem, copy);
    }
    const std::string svg = figure.canvas.document(figure.width, figure.height, figure.title);
    // The link holds a second copy, which for large pictures would double the page.
    constexpr std::size_t most_linked_bytes = 60'000;
    const bool linked = svg.size() <= most_linked_bytes || svg.find("<image ") == std::string::npos;
    const std::string link = linked ? fmt::format(R"(<a download="{}" href="{}">Save SVG</a>)",
                                                  file_name, svg_address(svg))
                                    : "";
    body_ +=
        fmt::format("<figure{}><div class=\"title\">{}{}</div>\n{}{}</figure>\n",
                    figure.width <= half_width ? " class=\"half\"" : "", element("b", figure.title),
                    link, svg, element("figcaption", figure.caption));
    report_.pictures.push_back({file_name, svg});
  }

  Report finish() {
    report_.html = fmt::format(
        "{}{}<style>{}</style></head>\n<body><header><div>{}{}<nav>{}</nav></div></header>\n"
        "<main>\n{}</main><footer>Written by djist {}.</footer></body></html>\n",
        page_opening, element("title", title_), page_style_sheet, element("h1", title_),
        element("p", subtitle_), links_, body_, version());
    return std::move(report_);
  }

 private:
  static std::string element(std::string_view name, const std::string& text) {
    return fmt::format("<{0}>{1}</{0}>", name, escaped(text));
  }

  static std::string table_row(std::string_view kind, const std::vector<std::string>& cells,
                               const std::string& alignment) {
    std::string html = "<tr>";
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const bool left = i < alignment.size() && alignment[i] == 'l';
      html += fmt::format("<{0}{1}>{2}</{0}>", kind, left ? " class=\"l\"" : "", escaped(cells[i]));
    }
    return html + "</tr>\n";
  }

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
