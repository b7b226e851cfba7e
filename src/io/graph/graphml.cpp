// GraphML, through Boost.Graph. Its reader fills any graph that has its interface; this one keeps
// the ids and the edges, and drops the attributes.

#define BOOST_BIND_GLOBAL_PLACEHOLDERS  // Boost 1.74 otherwise warns about its own headers.
#include <algorithm>
#include <boost/graph/graphml.hpp>
#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <set>
#include <sstream>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

using boost::property_tree::ptree;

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

void remove_weightless_edges(ptree& root) {
  const auto attribute = [](const ptree& element, const std::string& name) {
    return element.get(ptree::path_type("<xmlattr>/" + name, '/'), "");
  };
  // networkx declares one key for whole weights, and one for the others.
  std::set<std::string> keys;
  std::string usual;
  for (const auto& [tag, key] : root) {
    if (tag != "key" || lowercase(attribute(key, "attr.name")) != "weight") continue;
    if (!is_one_of(attribute(key, "for"), {"edge", "all", ""})) continue;
    keys.insert(attribute(key, "id"));
    usual = key.get("default", usual);
  }
  ptree& graph = root.get_child("graph");
  for (auto element = graph.begin(); element != graph.end();) {
    std::string weight = usual;
    for (const auto& [tag, data] : element->second) {
      if (tag == "data" && keys.contains(attribute(data, "key"))) weight = data.data();
    }
    const bool weightless = element->first == "edge" && is_zero_weight(weight);
    element = weightless ? graph.erase(element) : std::next(element);
  }
}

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

[[noreturn]] void fail_graphml(const std::exception& error) {
  throw FormatError("it is not valid GraphML: " +
                    printable(std::string_view(error.what()).substr(0, 200)));
}

}  // namespace

NamedGraph read_graphml(const std::string& text) {
  // Boost's parser recurses, so deep nesting would overflow the stack.
  constexpr int deepest = 200;
  int depth = 0;
  for (std::size_t i = 0; i + 1 < text.size(); ++i) {
    const std::string_view pair = std::string_view(text).substr(i, 2);
    if (pair == "</" || pair == "/>") {
      depth = std::max(depth - 1, 0);
    } else if (pair[0] == '<' && pair[1] != '!' && pair[1] != '?') {
      if (++depth > deepest) throw FormatError("it is nested too deeply");
    }
  }
  try {
    std::stringstream stream(text);
    ptree document;
    boost::property_tree::read_xml(stream, document, boost::property_tree::xml_parser::no_comments);
    ptree& root = document.get_child("graphml");
    if (root.count("graph") != 1) throw FormatError("it must hold exactly one graph");
    remove_weightless_edges(root);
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
    fail_graphml(error);
  } catch (const boost::graph_exception& error) {
    fail_graphml(error);
  }
}

}  // namespace djist::io
