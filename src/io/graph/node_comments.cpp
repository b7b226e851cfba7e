#include "io/graph/node_comments.hpp"

#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

constexpr std::string_view count_phrase = " nodes, numbered from 0";
constexpr std::string_view node_phrase = "node ";
constexpr std::string_view id_phrase = " is called ";
constexpr std::string_view position_phrase = " stands at ";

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

}  // namespace

std::string NodeComments::format(const Graph& graph) {
  std::string text = "# " + std::to_string(graph.nodes);
  text.append(count_phrase).append("\n");
  const auto say = [&](std::size_t node, std::string_view phrase, const std::string& value) {
    text.append("# ").append(node_phrase).append(std::to_string(node));
    text.append(phrase).append(value).append("\n");
  };
  for (std::size_t node = 0; node < graph.ids.size(); ++node) {
    say(node, id_phrase, printable(graph.ids[node]));
  }
  for (std::size_t node = 0; node < graph.positions.size(); ++node) {
    const Point& point = graph.positions[node];
    say(node, position_phrase, exact_text(point.x) + " " + exact_text(point.y));
  }
  return text;
}

void NodeComments::read(std::string_view comment) {
  if (comment.ends_with(count_phrase)) {
    const auto count = parse_integer(comment.substr(0, comment.size() - count_phrase.size()));
    if (count && *count >= 0) {
      require_node_count(*count, std::nullopt);
      count_ = static_cast<int>(*count);
    }
  }
  const std::size_t space = comment.find(' ', node_phrase.size());
  if (!comment.starts_with(node_phrase) || space == std::string_view::npos) return;
  const auto node = parse_integer(comment.substr(node_phrase.size(), space - node_phrase.size()));
  if (!node) return;
  comment.remove_prefix(space);
  if (comment.starts_with(id_phrase)) {
    ids_[*node] = printable(comment.substr(id_phrase.size()));
  } else if (comment.starts_with(position_phrase)) {
    comment.remove_prefix(position_phrase.size());
    const auto x = parse_number(comment.substr(0, comment.find(' ')), '.');
    const auto y = parse_number(comment.substr(comment.find(' ') + 1), '.');
    if (x && y) positions_[*node] = {x->value.real(), y->value.real()};
  }
}

void NodeComments::apply(Graph& graph) const {
  // Otherwise the file's numbers are not the nodes'.
  if (!graph.ids.empty()) return;
  graph.ids = for_all_nodes(ids_, graph.nodes);
  graph.positions = for_all_nodes(positions_, graph.nodes);
}

}  // namespace djist::io
