#include <algorithm>
#include <map>
#include <set>
#include <span>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"
#include "io/text/records.hpp"

namespace djist::io {
namespace {

/// The values of the nodes 0 .. nodes - 1, or none unless those are exactly the keys.
template <class Value>
std::vector<Value> for_all_nodes(const std::map<std::int64_t, Value>& known, int nodes) {
  std::vector<Value> values;
  for (const auto& [node, value] : known) {
    if (node != std::ssize(values)) return {};
    values.push_back(value);
  }
  if (std::ssize(values) != nodes) values.clear();
  return values;
}

/// The comments in which an edge list keeps what its edges cannot say. Other programs skip them.
///
///     # 3 nodes, numbered from 0
///     # node 0 is called kitchen
///     # node 0 stands at 21.5 23
struct NodeComments {
  static constexpr std::string_view count_phrase = " nodes, numbered from 0";
  static constexpr std::string_view node_phrase = "node ";
  static constexpr std::string_view id_phrase = " is called ";
  static constexpr std::string_view position_phrase = " stands at ";

  std::map<std::int64_t, std::string> ids;
  std::map<std::int64_t, Point> positions;

  /// Takes a comment without its mark. Comments of other forms are ignored.
  void read(std::string_view comment, NamedGraph& graph) {
    if (comment.ends_with(count_phrase)) {
      const auto count = parse_integer(comment.substr(0, comment.size() - count_phrase.size()));
      require_node_count(count.value_or(0), std::nullopt);
      if (count && *count >= 0) graph.declare_count(static_cast<int>(*count));
    }
    const std::size_t space = comment.find(' ', node_phrase.size());
    if (!comment.starts_with(node_phrase) || space == std::string_view::npos) return;
    const auto node = parse_integer(comment.substr(node_phrase.size(), space - node_phrase.size()));
    if (!node) return;
    comment.remove_prefix(space);
    if (comment.starts_with(id_phrase)) {
      ids[*node] = printable(comment.substr(id_phrase.size()));
    } else if (comment.starts_with(position_phrase)) {
      comment.remove_prefix(position_phrase.size());
      const auto x = parse_number(comment.substr(0, comment.find(' ')), '.');
      const auto y = parse_number(comment.substr(comment.find(' ') + 1), '.');
      if (x && y) positions[*node] = {x->value.real(), y->value.real()};
    }
  }
};

struct EdgeRow {
  std::vector<std::string> cells;
  std::int64_t line = 0;
};

struct EdgeColumns {
  std::size_t first_row = 0;
  std::size_t from = 0;
  std::size_t to = 1;
  bool named = false;
};

bool has_integer_ends(const EdgeRow& row) {
  return row.cells.size() > 1 && parse_integer(row.cells[0]) && parse_integer(row.cells[1]);
}

/// Whether the first row is a header that leaves a first column of row numbers unnamed, as R and
/// pandas do.
bool starts_with_row_numbers(const std::vector<EdgeRow>& rows) {
  if (rows.size() < 2) return false;
  const std::vector<std::string>& names = rows[0].cells;
  if (names.size() < 3 || names.size() != rows[1].cells.size()) return false;
  const bool unnamed_ends = names.size() <= 4 && names[1] == "0" && names[2] == "1";
  return is_one_of(lowercase(names[0]), {"", "unnamed: 0"}) &&
         (unnamed_ends || classify_cell(names[1]) == CellKind::word) &&
         is_number_cell(rows[1].cells[0]);
}

/// Tells the titles and the header from the first edge.
EdgeColumns find_edge_columns(const std::vector<EdgeRow>& rows, std::optional<int> nodes) {
  std::map<std::string_view, int> uses;
  for (const EdgeRow& row : rows) {
    for (std::size_t i = 0; i < std::min<std::size_t>(2, row.cells.size()); ++i)
      ++uses[row.cells[i]];
  }
  const auto is_reused = [&](const std::string& id) { return uses.contains(id) && uses[id] > 1; };
  constexpr std::size_t most_heading_rows = 16;
  for (std::size_t i = 0; i < std::min(rows.size(), most_heading_rows); ++i) {
    const std::vector<std::string>& cells = rows[i].cells;
    std::vector<std::size_t> ends;
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      if (names_an_edge_end(cells[cell])) ends.push_back(cell);
    }
    if (ends.size() >= 2 && !is_reused(cells[ends[0]]) && !is_reused(cells[ends[1]]) &&
        (ends[1] == 1 || i + 1 == rows.size() || rows[i + 1].cells.size() == cells.size())) {
      return {.first_row = i + 1, .from = ends[0], .to = ends[1], .named = true};
    }
    if (has_integer_ends(rows[i])) break;
  }
  if (starts_with_row_numbers(rows)) return {.first_row = 1, .from = 1, .to = 2, .named = true};

  // Other headings are words that no edge uses.
  EdgeColumns columns;
  auto distinct = std::ssize(uses);
  const bool numbered = !rows.empty() && has_integer_ends(rows.back());
  for (; columns.first_row + 1 < rows.size(); ++columns.first_row) {
    const EdgeRow& row = rows[columns.first_row];
    const bool lone = row.cells.size() == 1;
    if (is_number_cell(row.cells[0]) || is_reused(row.cells[0])) break;
    const bool sentence = row.cells.size() > std::max<std::size_t>(rows.back().cells.size(), 2) &&
                          classify_cell(row.cells[2]) == CellKind::word;
    if (!lone && !sentence) {
      if (parse_integer(row.cells[1]) || is_reused(row.cells[1])) break;
      if (!numbered && nodes && distinct <= *nodes) break;
      if (!numbered && !nodes) {
        throw FormatError(row.line,
                          "it is ambiguous: it may be a header, or an edge between two nodes that "
                          "have no other; head the columns 'source' and 'target'");
      }
    }
    distinct -= lone ? 1 : 2;
  }
  return columns;
}

void check_edge_row(const EdgeRow& row, const EdgeColumns& columns) {
  if (row.cells.size() <= columns.to || row.cells[columns.from].empty() ||
      row.cells[columns.to].empty()) {
    throw FormatError(
        row.line, "an edge needs two nodes, but the line has only " + excerpt(row.cells.back()));
  }
  for (const std::size_t end : {columns.from, columns.to}) {
    const std::string& id = row.cells[end];
    const CellKind kind = classify_cell(id);
    const bool fraction = kind == CellKind::number && !parse_integer(id) &&
                          id.find_first_of(".,") != std::string::npos;
    if (fraction || lowercase(id) == "nan" || starts_with_formula_error(id)) {
      throw FormatError(row.line, excerpt(id) + " is neither a whole number nor a name");
    }
  }
  const auto numbers = std::ranges::count_if(row.cells, is_number_cell);
  if (!columns.named && row.cells.size() > 3 && numbers + 1 >= std::ssize(row.cells) &&
      is_number_cell(row.cells.back())) {
    throw FormatError(
        row.line,
        "it is neither an edge (two nodes and perhaps a weight) nor a row of a square "
        "adjacency matrix; if there are more columns, head two 'source' and 'target'");
  }
}

/// The column of weights: the one so headed, or else the only one after the ends, unless its
/// heading says that 0 is a good link. networkx's braces are found there too.
std::optional<std::size_t> find_weights(const std::vector<EdgeRow>& rows,
                                        const EdgeColumns& columns) {
  if (columns.first_row >= rows.size()) return std::nullopt;
  const std::size_t width = rows[columns.first_row].cells.size();
  const std::size_t next = columns.to + 1;
  if (columns.first_row == 0 || rows[columns.first_row - 1].cells.size() < width) return next;
  const std::vector<std::string>& names = rows[columns.first_row - 1].cells;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (is_one_of(lowercase(names[i]), {"weight", "weights"})) return i;
  }
  if (names.size() != next + 1 || width > next + 1) return std::nullopt;
  const std::string name = lowercase(names[next]);
  for (const char* other : {"dist", "cost", "loss", "delay", "latency", "length", "hop", "time",
                            "error", "db", "rssi", "snr", "type", "label", "channel", "key"}) {
    if (contains(name, other)) return std::nullopt;
  }
  const bool numbers_rows = classify_heading(name) != Heading::other || name.ends_with("id");
  return numbers_rows ? std::nullopt : std::optional(next);
}

bool is_weightless(const EdgeRow& row, std::optional<std::size_t> column) {
  if (!column || *column >= row.cells.size()) return false;
  std::string_view cell = row.cells[*column];
  if (!cell.starts_with('{')) return is_zero_weight(cell);
  constexpr std::string_view key = "'weight':";
  if (!contains(cell, key)) return false;
  cell.remove_prefix(cell.find(key) + key.size());
  cell = cell.substr(0, cell.find_first_of(",})"));
  // NumPy 2 prints np.float64(0.0).
  return is_zero_weight(cell.substr(cell.find('(') + 1));
}

/// A line such as "#1,roof" is an edge if another edge ends at "#1". Below a header, it is also one
/// if the nodes have names and none is called "1", since it is then no edge that was commented out.
void add_marked_edges(const std::vector<EdgeRow>& marked, const EdgeColumns& columns,
                      std::vector<EdgeRow>& rows) {
  if (marked.empty() || columns.from != 0) return;
  std::set<std::string> ids;
  for (const EdgeRow& row : std::span(rows).subspan(columns.first_row)) {
    if (row.cells.size() > columns.to) ids.insert({row.cells[0], row.cells[columns.to]});
  }
  const auto is_whole = [](const std::string& id) { return parse_integer(id).has_value(); };
  const bool headed = columns.named && std::ranges::none_of(ids, is_whole);
  const EdgeRow header = headed ? rows[columns.first_row - 1] : EdgeRow();
  for (const EdgeRow& row : marked) {
    const std::string& id = row.cells[0];
    const bool is_numbered = id.size() > 1 && is_digit(id[1]) && !ids.contains(id.substr(1));
    if (ids.contains(id) || (headed && is_numbered && row.line > header.line &&
                             row.cells.size() == header.cells.size()))
      rows.push_back(row);
  }
  std::ranges::stable_sort(rows.begin() + static_cast<std::ptrdiff_t>(columns.first_row),
                           rows.end(), {}, &EdgeRow::line);
}

}  // namespace

bool is_zero_weight(std::string_view text) {
  const auto number = parse_number(trimmed(text), contains(text, ",") ? ',' : '.');
  return number ? number->value == 0.0 : lowercase(trimmed(text)) == "false";
}

Graph read_edge_list(Source& source, std::optional<int> nodes) {
  require_memory(32 * static_cast<double>(source.size()));
  NamedGraph named;
  NodeComments comments;
  Records records(source);
  std::vector<EdgeRow> marked;
  records.on_comment([&](std::string_view comment) {
    comments.read(comment, named);
    if (const auto cells = records.comment_as_cells(); cells.size() > 1)
      marked.push_back({cells, records.comment_line()});
  });
  std::vector<EdgeRow> rows;
  while (records.next()) {
    rows.push_back({{records.cells().begin(), records.cells().end()}, records.line()});
  }
  // A table may start to the right of the first column.
  const auto is_indented = [](const EdgeRow& row) { return row.cells.front().empty(); };
  while (!rows.empty() && std::ranges::all_of(rows, is_indented)) {
    for (EdgeRow& row : rows) row.cells.erase(row.cells.begin());
  }

  const EdgeColumns columns = find_edge_columns(rows, nodes);
  add_marked_edges(marked, columns, rows);
  const std::optional<std::size_t> weights = find_weights(rows, columns);
  for (std::size_t i = columns.first_row; i < rows.size(); ++i) {
    const EdgeRow& row = rows[i];
    check_edge_row(row, columns);
    const bool is_units_row = i > 0 && i == columns.first_row && row.cells[columns.from] == "-";
    if (is_units_row) continue;
    named.add_edge(row.cells[columns.from], row.cells[columns.to], row.line,
                   is_weightless(row, weights));
  }
  Graph graph = named.number(nodes);
  // If it has ids by now, the file's numbers are not the nodes'.
  if (!graph.ids.empty()) return graph;
  graph.ids = for_all_nodes(comments.ids, graph.nodes);
  graph.positions = for_all_nodes(comments.positions, graph.nodes);
  return graph;
}

std::string format_edge_list(const Graph& graph) {
  std::string text = "# " + std::to_string(graph.nodes);
  text.append(NodeComments::count_phrase).append("\n");
  const auto say = [&](std::size_t node, std::string_view phrase, const std::string& value) {
    text.append("# ").append(NodeComments::node_phrase).append(std::to_string(node));
    text.append(phrase).append(value).append("\n");
  };
  for (std::size_t node = 0; node < graph.ids.size(); ++node) {
    say(node, NodeComments::id_phrase, printable(graph.ids[node]));
  }
  for (std::size_t node = 0; const Point& point : graph.positions) {
    say(node++, NodeComments::position_phrase, exact_text(point.x) + " " + exact_text(point.y));
  }
  for (const Edge& edge : graph.edges) {
    text.append(std::to_string(edge.u)).append(" ").append(std::to_string(edge.v)).append("\n");
  }
  return text;
}

}  // namespace djist::io
