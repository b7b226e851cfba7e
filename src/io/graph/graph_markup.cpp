// GraphML and DOT, through Boost.Graph. Its readers fill any graph that has their interface;
// these keep the ids and the edges, and drop the attributes.

#define BOOST_BIND_GLOBAL_PLACEHOLDERS  // Boost 1.74 otherwise warns about its own headers.
#include <algorithm>
#include <boost/graph/graphml.hpp>
#include <boost/graph/graphviz.hpp>
#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <sstream>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

using boost::property_tree::ptree;

/// Boost's parsers recurse, so deep nesting would overflow the stack.
void require_shallow(int depth) {
  constexpr int deepest = 200;
  if (depth > deepest) throw FormatError("it is nested too deeply");
}

class GraphmlCollector final : public boost::mutate_graph {
 public:
  bool is_directed() const override { return false; }
  boost::any do_add_vertex() override {
    ids_.emplace_back();
    return ids_.size() - 1;
  }
  std::pair<boost::any, bool> do_add_edge(boost::any source, boost::any target) override {
    graph.add_edge(id_of(source), id_of(target), 0);
    return {boost::any(), true};
  }
  void set_vertex_property(const std::string& /*name*/, boost::any vertex, const std::string& value,
                           const std::string& /*type*/) override {
    ids_[boost::any_cast<std::size_t>(vertex)] = value;
    graph.declare_node(value);
  }
  void set_graph_property(const std::string& /*name*/, const std::string& /*value*/,
                          const std::string& /*type*/) override {}
  void set_edge_property(const std::string& /*name*/, boost::any /*edge*/,
                         const std::string& /*value*/, const std::string& /*type*/) override {}

  NamedGraph graph;

 private:
  const std::string& id_of(const boost::any& vertex) const {
    const std::string& id = ids_[boost::any_cast<std::size_t>(vertex)];
    if (id.empty()) throw FormatError("it has an edge to a node that does not exist");
    return id;
  }

  std::vector<std::string> ids_;
};

/// Boost's reader reports a node's data but not its id, and refuses directed edges in an undirected
/// graph. So each node's id becomes its only datum, and directions are removed.
void prepare_graphml(ptree& graph) {
  graph.put("<xmlattr>.edgedefault", "undirected");
  for (auto& [tag, element] : graph) {
    if (tag == "hyperedge" || (tag == "node" && element.count("graph") > 0)) {
      throw FormatError("nested graphs and hyperedges are not supported");
    }
    if (tag == "edge") element.get_child("<xmlattr>").erase("directed");
    if (tag != "node") continue;
    element.erase("data");
    element.add("data", element.get<std::string>("<xmlattr>.id")).put("<xmlattr>.key", "id");
  }
}

class DotCollector final : public boost::detail::graph::mutate_graph {
 public:
  using Name = std::string;
  using DotEdge = boost::detail::graph::edge_t;

  explicit DotCollector(bool directed) : directed_(directed) {}

  bool is_directed() const override { return directed_; }
  void do_add_vertex(const Name& node) override {
    // pydot writes a stray node of this name.
    if (node != "\\n") graph.declare_node(node);
  }
  void do_add_edge(const DotEdge& /*edge*/, const Name& source, const Name& target) override {
    graph.add_edge(source, target, 0);
  }
  void set_node_property(const Name& /*key*/, const Name& /*node*/,
                         const Name& /*value*/) override {}
  void set_edge_property(const Name& /*key*/, const DotEdge& /*edge*/,
                         const Name& /*value*/) override {}
  void set_graph_property(const Name& /*key*/, const Name& /*value*/) override {}
  void finish_building_graph() override {}

  NamedGraph graph;

 private:
  bool directed_;
};

[[noreturn]] void fail_markup(const std::string& format, const std::exception& error) {
  throw FormatError("it is not valid " + format + ": " +
                    printable(std::string_view(error.what()).substr(0, 200)));
}

}  // namespace

NamedGraph read_graphml(const std::string& text) {
  int depth = 0;
  for (std::size_t i = 0; i + 1 < text.size(); ++i) {
    const std::string_view pair = std::string_view(text).substr(i, 2);
    if (pair == "</" || pair == "/>") {
      depth = std::max(depth - 1, 0);
    } else if (pair[0] == '<' && pair[1] != '!' && pair[1] != '?') {
      require_shallow(++depth);
    }
  }
  try {
    std::stringstream stream(text);
    ptree document;
    boost::property_tree::read_xml(stream, document, boost::property_tree::xml_parser::no_comments);
    ptree& root = document.get_child("graphml");
    if (root.count("graph") != 1) throw FormatError("it must hold exactly one graph");
    root.erase("key");
    prepare_graphml(root.get_child("graph"));
    stream = std::stringstream();
    boost::property_tree::write_xml(stream, document);
    GraphmlCollector collector;
    boost::read_graphml(stream, collector, 0);
    return std::move(collector.graph);
  } catch (const boost::property_tree::xml_parser_error& error) {
    throw FormatError(static_cast<std::int64_t>(error.line()),
                      "it is cut off, or not valid XML: " + error.message());
  } catch (const boost::property_tree::ptree_error& error) {
    fail_markup("GraphML", error);
  } catch (const boost::graph_exception& error) {
    fail_markup("GraphML", error);
  }
}

NamedGraph read_dot(const std::string& text) {
  int depth = 0;
  for (const char letter : text) {
    if (letter == '{') require_shallow(++depth);
    if (letter == '}') depth = std::max(depth - 1, 0);
  }
  const auto parse = [&](bool directed) {
    DotCollector collector(directed);
    boost::detail::graph::read_graphviz_new(text, &collector);
    return std::move(collector.graph);
  };
  try {
    try {
      return parse(false);
    } catch (const boost::directed_graph_error&) {
      return parse(true);
    }
  } catch (const boost::graph_exception& error) {
    fail_markup("DOT", error);
  }
}

}  // namespace djist::io
