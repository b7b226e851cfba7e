// GraphML, on Boost's XML parser. Boost.Graph's own reader does not report the nodes' ids, and
// refuses directed edges in an undirected graph.

#define BOOST_BIND_GLOBAL_PLACEHOLDERS  // Boost 1.74 otherwise warns about its own headers.
#include <algorithm>
#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <set>
#include <sstream>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

using boost::property_tree::ptree;

/// Throws ptree_error if it is absent.
std::string xml_attribute(const ptree& element, const std::string& name) {
  return element.get<std::string>("<xmlattr>." + name);
}

NamedGraph graph_in(const ptree& root) {
  if (root.count("graph") != 1) throw FormatError("it must hold exactly one graph");
  // networkx declares one key for whole weights, and one for the others.
  std::set<std::string> weight_keys;
  std::string usual_weight;
  for (const auto& [tag, key] : root) {
    const std::string name = key.get(ptree::path_type("<xmlattr>/attr.name", '/'), "");
    if (tag != "key" || lowercase(name) != "weight") continue;
    if (!is_one_of(key.get("<xmlattr>.for", ""), {"edge", "all", ""})) continue;
    weight_keys.insert(key.get("<xmlattr>.id", ""));
    usual_weight = key.get("default", usual_weight);
  }
  NamedGraph graph;
  std::set<std::string> ids;
  for (const auto& [tag, element] : root.get_child("graph")) {
    if (tag == "hyperedge" || tag == "graph" || (tag == "node" && element.count("graph") > 0)) {
      throw FormatError("nested graphs and hyperedges are not supported");
    }
    // Data without a key is not valid, even where it is not read.
    if (tag == "data") xml_attribute(element, "key");
    if (tag == "node") graph.declare_node(trimmed(*ids.insert(xml_attribute(element, "id")).first));
  }
  for (const auto& [tag, element] : root.get_child("graph")) {
    if (tag != "edge") continue;
    std::string weight = usual_weight;
    for (const auto& [inner, data] : element) {
      if (inner == "data" && weight_keys.contains(xml_attribute(data, "key"))) weight = data.data();
    }
    if (is_zero_weight(weight)) continue;
    const std::string from = xml_attribute(element, "source");
    const std::string to = xml_attribute(element, "target");
    require_format(!from.empty() && !to.empty() && ids.contains(from) && ids.contains(to),
                   "it has an edge to a node that does not exist");
    graph.add_edge(trimmed(from), trimmed(to), 0);
  }
  return graph;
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
    return graph_in(document.get_child("graphml"));
  } catch (const boost::property_tree::xml_parser_error& error) {
    throw FormatError(static_cast<std::int64_t>(error.line()),
                      "it is cut off, or not valid XML: " + error.message());
  } catch (const boost::property_tree::ptree_error& error) {
    throw FormatError("it is not valid GraphML: " +
                      printable(std::string_view(error.what()).substr(0, 200)));
  }
}

}  // namespace djist::io
