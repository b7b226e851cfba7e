// Graphviz's DOT language. Boost.Graph's reader refuses ids beyond ASCII and edges to a list of
// nodes, and Graphviz's own would be one more library to install for a grammar of ten rules.

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

struct DotToken {
  /// A keyword, which is in lower case, and punctuation are symbols.
  enum class Kind : std::uint8_t { id, symbol, end };
  Kind kind = Kind::end;
  std::string text{};
};

class DotLexer {
 public:
  explicit DotLexer(std::string_view text) : text_(text) {}

  [[noreturn]] void fail(const std::string& cause) const {
    throw FormatError(1 + std::ranges::count(text_.substr(0, at_), '\n'),
                      "it is not valid DOT: " + cause);
  }

  DotToken next() {
    using enum DotToken::Kind;
    skip_space();
    if (rest().empty()) return {};
    if (rest().starts_with("--") || rest().starts_with("->")) {
      at_ += 2;
      return {symbol, "--"};
    }
    if (contains("{}[]=;,:+", rest().substr(0, 1))) return {symbol, {text_[at_++]}};
    if (rest().front() == '"') return {id, quoted()};
    if (rest().front() == '<') return {id, html()};
    const std::string text = word();
    const bool keyword =
        is_one_of(lowercase(text), {"strict", "graph", "digraph", "subgraph", "node", "edge"});
    return keyword ? DotToken{symbol, lowercase(text)} : DotToken{id, text};
  }

 private:
  std::string_view rest() const { return text_.substr(at_); }

  void skip_space() {
    while (!rest().empty()) {
      if (rest().starts_with("/*")) {
        const std::size_t end = text_.find("*/", at_ + 2);
        if (end == std::string_view::npos) fail("a comment is never closed");
        at_ = end + 2;
      } else if (rest().starts_with("//") || rest().front() == '#') {
        at_ = std::min(text_.find('\n', at_), text_.size());
      } else if (contains(" \t\r\n", rest().substr(0, 1))) {
        ++at_;
      } else {
        return;
      }
    }
  }

  std::string quoted() {
    std::string text;
    for (std::size_t i = at_ + 1; i < text_.size(); ++i) {
      const std::string_view pair = text_.substr(i, 2);
      if (text_[i] == '"') {
        at_ = i + 1;
        return text;
      }
      const bool escape = is_one_of(pair, {"\\\"", "\\\\", "\\\n"});
      if (pair != "\\\n") text += pair == "\\\\" ? pair : pair.substr(escape ? 1 : 0, 1);
      i += escape ? 1 : 0;
    }
    fail("a quote is never closed");
  }

  std::string html() {
    std::int64_t depth = 0;
    for (std::size_t i = at_; i < text_.size(); ++i) {
      depth += text_[i] == '<' ? 1 : (text_[i] == '>' ? -1 : 0);
      if (depth > 0) continue;
      const std::size_t start = std::exchange(at_, i + 1) + 1;
      return std::string(text_.substr(start, i - start));
    }
    fail("a < is never closed");
  }

  /// A name or a number, also with an exponent, as pydot writes them.
  std::string word() {
    const std::size_t start = at_;
    const bool number = is_digit(text_[at_]) || text_[at_] == '-' || text_[at_] == '.';
    for (; at_ < text_.size(); ++at_) {
      const char letter = text_[at_];
      const bool sign = number && (letter == '-' || letter == '+') && rest().size() > 1 &&
                        (is_digit(rest()[1]) || rest()[1] == '.') &&
                        (at_ == start || lowercase(text_.substr(at_ - 1, 1)) == "e");
      const bool in_name = is_letter(letter) || is_digit(letter) || letter == '_';
      if (!in_name && (letter & 0x80) == 0 && !sign && !(number && letter == '.')) break;
    }
    if (at_ == start) fail(excerpt(rest().substr(0, 1)) + " needs quotes around its name");
    return std::string(text_.substr(start, at_ - start));
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

class DotParser {
 public:
  explicit DotParser(std::string_view text) : lexer_(text), token_(lexer_.next()) {}

  NamedGraph parse() {
    take("strict");
    if (!take("digraph")) expect("graph");
    if (at_id()) id();
    Nodes all;
    block(all, false, 0);
    take(";");
    if (token_.kind != DotToken::Kind::end) lexer_.fail("it must hold exactly one graph");
    return std::move(graph_);
  }

 private:
  using Nodes = std::set<std::string>;

  bool at_id() const { return token_.kind == DotToken::Kind::id; }
  bool at(std::string_view symbol) const {
    return token_.kind == DotToken::Kind::symbol && token_.text == symbol;
  }
  bool take(std::string_view symbol) {
    if (!at(symbol)) return false;
    token_ = lexer_.next();
    return true;
  }
  void expect(const std::string& symbol) {
    if (!take(symbol)) fail_expecting(excerpt(symbol));
  }
  [[noreturn]] void fail_expecting(const std::string& what) const {
    lexer_.fail(what + " should come before " +
                (token_.kind == DotToken::Kind::end ? "the end" : excerpt(token_.text)));
  }

  std::string id() {
    std::string text;
    do {
      if (!at_id()) fail_expecting("a name");
      text += std::exchange(token_, lexer_.next()).text;
    } while (take("+"));
    return text;
  }

  /// Returns whether an edge's weight is 0 after these attributes.
  bool attributes(bool weightless) {
    while (take("[")) {
      while (!take("]")) {
        const std::string key = id();
        const std::string value = take("=") ? id() : "";
        if (key == "weight") weightless = is_zero_weight(value);
        if (!take(",")) take(";");
      }
    }
    return weightless;
  }

  /// Adds the nodes that the statements between braces name to `nodes`.
  void block(Nodes& nodes, bool weightless, int depth) {
    constexpr int deepest = 200;
    if (depth > deepest) throw FormatError("it is nested too deeply");
    expect("{");
    while (!take("}")) {
      if (take("edge")) {
        weightless = attributes(weightless);
      } else if (take("graph") || take("node")) {
        attributes(false);
      } else if (!take(";")) {
        chain(nodes, weightless, depth);
      }
    }
  }

  void chain(Nodes& nodes, bool weightless, int depth) {
    std::vector<Nodes> ends;
    do {
      ends.push_back(at("{") || at("subgraph") ? subgraph(weightless, depth) : node_list());
      nodes.insert(ends.back().begin(), ends.back().end());
    } while (take("--"));
    if (attributes(weightless)) return;
    for (std::size_t i = 1; i < ends.size(); ++i) {
      edges_ += static_cast<double>(ends[i - 1].size() * ends[i].size());
      if (ends[i].size() > 1) require_memory(edges_ * 4 * sizeof(Edge));
      for (const std::string& from : ends[i - 1]) {
        for (const std::string& to : ends[i]) graph_.add_edge(from, to, 0);
      }
    }
  }

  /// A subgraph's name stands for all the nodes that it has been given so far.
  Nodes subgraph(bool weightless, int depth) {
    Nodes unnamed;
    Nodes& nodes = take("subgraph") && at_id() ? subgraphs_[id()] : unnamed;
    Nodes added;
    if (at("{") || &nodes == &unnamed) block(added, weightless, depth + 1);
    nodes.merge(added);
    return nodes;
  }

  /// "a" or "a:port, b". It is empty for a setting such as rankdir=LR.
  Nodes node_list() {
    Nodes nodes;
    do {
      const std::string name = id();
      if (take("=")) {
        id();
        return nodes;
      }
      while (take(":")) id();
      // pydot writes a stray node of this name.
      if (name == "\\n") continue;
      graph_.declare_node(name);
      nodes.insert(name);
    } while (take(","));
    return nodes;
  }

  DotLexer lexer_;
  DotToken token_;
  NamedGraph graph_;
  std::map<std::string, Nodes> subgraphs_;
  double edges_ = 0;
};

}  // namespace

NamedGraph read_dot(const std::string& text) { return DotParser(text).parse(); }

}  // namespace djist::io
