#include "djist/io/split.hpp"

#include <algorithm>
#include <memory>
#include <system_error>

#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/graph/sensor_ids.hpp"
#include "io/limits.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

/// One of the workspace's arrays, and how it is dealt out to the nodes.
struct Stack {
  enum class Deal : std::uint8_t { shared, cells, first_axis, last_axis };

  std::filesystem::path origin;
  Array array;
  Deal deal = Deal::shared;

  std::string description() const {
    return origin.filename().string() + " is " +
           (array.cells.empty() ? shape_text(array.shape)
                                : counted(std::ssize(array.cells), "cell"));
  }

  /// 0 if it is shared, and so suits any number.
  std::int64_t nodes() const {
    if (deal == Deal::shared) return 0;
    if (deal == Deal::cells) return std::ssize(array.cells);
    return deal == Deal::first_axis ? array.shape.front() : array.shape.back();
  }

  Shape shape_at(std::int64_t node) const {
    if (deal == Deal::cells) return array.cells[node].shape;
    return {array.shape.begin() + (deal == Deal::first_axis ? 1 : 0),
            array.shape.end() - (deal == Deal::last_axis ? 1 : 0)};
  }

  std::vector<std::string> node_ids() const {
    if (deal == Deal::first_axis) return sensor_ids(array.row_names);
    return deal == Deal::last_axis ? sensor_ids(array.column_names) : std::vector<std::string>();
  }

  Array at(std::int64_t node) const {
    if (deal == Deal::shared) return array;
    if (deal == Deal::cells) return array.cells[node];
    Array part = allocate_dense(shape_at(node), is_complex(array.values));
    const std::int64_t size = rows_of(part.values) * cols_of(part.values);
    const std::int64_t start = deal == Deal::first_axis ? node : node * size;
    const std::int64_t stride = deal == Deal::first_axis ? nodes() : 1;
    const auto copy = [&]<class Scalar>(Matrix<Scalar>* target) {
      const Scalar* source = std::get<Matrix<Scalar>>(array.values).data() + start;
      for (std::int64_t i = 0; i < size; ++i) target->data()[i] = source[i * stride];
    };
    if (auto* real = std::get_if<Matrix<double>>(&part.values)) {
      copy(real);
    } else {
      copy(&std::get<Matrix<Complex>>(part.values));
    }
    return part;
  }
};

using Deals = std::vector<Stack::Deal>;

std::optional<Stack> load_stack(const SplitRequest& request, const std::string& choice,
                                const std::string& usual) {
  ArrayPath path = ArrayPath::parse(request.workspace);
  const std::vector<std::string> names =
      naming(path.file, [&] { return open_workspace(path.file)->names(); });
  const auto has = [&](const std::string& name) {
    return std::find(names.begin(), names.end(), name) != names.end();
  };
  std::vector<std::string> matches;
  std::copy_if(names.begin(), names.end(), std::back_inserter(matches),
               [&](const std::string& name) { return lowercase(name) == lowercase(usual); });
  std::error_code ignored;
  if (!choice.empty()) {
    const ArrayPath other = ArrayPath::parse(choice);
    const bool is_file = !has(choice) && (has("") || std::filesystem::exists(other.file, ignored));
    path = is_file ? other : ArrayPath{path.file, choice};
  } else if (usual == "A" && (has("") || !path.variable.empty())) {
    // The workspace is the array A itself.
  } else if (matches.size() == 1) {
    path.variable = matches.front();
  } else if (usual == "truth" && matches.empty()) {
    return std::nullopt;
  } else {
    const char* option = usual == "A" ? "--matrix" : (usual == "y" ? "--measurements" : "--truth");
    throw FileError(
        path.file.string(),
        (has("") || names.empty() ? "it has no named arrays" : "it holds " + listing(names)) +
            "; say which array or file is " + usual + " with " + option);
  }
  return Stack{path.text(), naming(path.text(), [&] { return read_array(path, {}); })};
}

/// The ways in which an array could hold something with `axes` axes for each node.
Deals possible_deals(Stack& stack, std::size_t axes, bool may_be_shared) {
  using enum Stack::Deal;
  Shape& shape = stack.array.shape;
  if (!stack.array.cells.empty()) return {cells};
  // Columns that were stacked keep an axis of length 1.
  if (axes == 1 && shape.size() == 3 && (shape[1] == 1 || shape[2] == 1)) {
    shape.erase(shape.begin() + (shape[1] == 1 ? 1 : 2));
  }
  if (axes == 1 && shape.size() == 1) shape.push_back(1);
  if (std::count(shape.begin(), shape.end(), 0) > 0) return {};
  if (shape.size() == axes) return {shared};
  if (shape.size() != axes + 1) return {};
  stack.array.values =
      naming(stack.origin, [&] { return into_dense(std::move(stack.array.values)); });
  if (may_be_shared && (shape[0] == 1 || shape[1] == 1)) return {shared, first_axis, last_axis};
  return {first_axis, last_axis};
}

/// A, y and perhaps the truth.
using Stacks = std::vector<Stack>;

bool shapes_agree(const Stacks& stacks) {
  const std::int64_t nodes = stacks[1].nodes();
  for (const Stack& stack : stacks) {
    if (stack.nodes() != 0 && stack.nodes() != nodes) return false;
  }
  // The first node decides; a later cell that does not fit gets a message of its own.
  const Shape a = stacks[0].shape_at(0);
  for (std::size_t i = 1; i < stacks.size(); ++i) {
    if (a.size() != 2 || checked_size(stacks[i].shape_at(0)) != static_cast<double>(a[i - 1])) {
      return false;
    }
  }
  return true;
}

/// Finds the one way to deal the arrays under which their shapes agree.
void choose_deals(Stacks& stacks, const SplitRequest& request) {
  using enum Stack::Deal;
  std::vector<Deals> choices{{}};
  std::vector<std::string> descriptions;
  for (std::size_t i = 0; i < stacks.size(); ++i) {
    descriptions.push_back(stacks[i].description());
    std::vector<Deals> longer;
    for (const Stack::Deal deal : possible_deals(stacks[i], i == 0 ? 2 : 1, i == 2)) {
      for (const Deals& start : choices) longer.emplace_back(start).push_back(deal);
    }
    choices = std::move(longer);
  }
  const auto apply = [&](const Deals& deals) {
    for (std::size_t i = 0; i < stacks.size(); ++i) stacks[i].deal = deals[i];
    return shapes_agree(stacks);
  };
  std::erase_if(choices, [&](const Deals& deals) { return !apply(deals); });
  if (choices.empty()) {
    throw FileError(
        request.workspace.string(),
        "the shapes disagree: " + listing(descriptions) +
            "; each node needs an m x n matrix, m measurements, and n true values if any");
  }
  // With one node, every way gives the same values.
  const bool one_node = std::all_of(choices.begin(), choices.end(), [&](const Deals& deals) {
    return apply(deals) && stacks[1].nodes() == 1;
  });
  if (choices.size() > 1 && !one_node && !request.node_axis) {
    throw FileError(request.workspace.string(),
                    "it is ambiguous along which axis the nodes lie: " + listing(descriptions) +
                        "; add --node-axis first or --node-axis last");
  }
  const Stack::Deal preferred = request.node_axis == NodeAxis::first ? first_axis : last_axis;
  apply(*std::max_element(choices.begin(), choices.end(), [&](const Deals& a, const Deals& b) {
    return std::count(a.begin(), a.end(), preferred) < std::count(b.begin(), b.end(), preferred);
  }));
}

NodeData deal_node(const Stacks& stacks, int node) {
  const auto where = [&](const Stack& stack) {
    return "node " + std::to_string(node) + ": " + stack.origin.string();
  };
  NodeData data{.measurements = {}, .a_file = stacks[0].origin};
  AnyMatrix& a = data.measurements.a;
  a = naming(where(stacks[0]), [&] { return into_matrix(stacks[0].at(node)); });
  const auto vector = [&](const Stack& stack, std::int64_t length, std::string_view unit) {
    return naming(where(stack), [&] {
      return into_vector(stack.at(node), length, "the node's matrix has " + counted(length, unit));
    });
  };
  data.measurements.y = vector(stacks[1], rows_of(a), "row");
  if (stacks.size() > 2) data.truth = vector(stacks[2], cols_of(a), "column");
  if (const std::int64_t n = stacks[0].shape_at(0)[1]; cols_of(a) != n) {
    throw FileError(where(stacks[0]), "it has " + counted(cols_of(a), "column") +
                                          ", but node 0's matrix has " + std::to_string(n));
  }
  return data;
}

void check_same_order(const std::vector<std::string>& ids, const Stack& truth) {
  const std::vector<std::string> others = truth.node_ids();
  if (others != ids && std::ranges::is_permutation(others, ids)) {
    throw FileError(truth.origin.string(),
                    "it lists the nodes in another order than the measurements");
  }
}

}  // namespace

Split split_workspace(const SplitRequest& request) {
  const auto stacks = std::make_shared<Stacks>();
  for (const auto& [choice, usual] :
       {std::pair{request.matrix, "A"}, {request.measurements, "y"}, {request.truth, "truth"}}) {
    if (auto stack = load_stack(request, choice, usual)) stacks->push_back(std::move(*stack));
  }
  choose_deals(*stacks, request);
  const std::int64_t nodes = (*stacks)[1].nodes();
  if (nodes > most_nodes) {
    throw FileError(request.workspace.string(), "it has over " + counted(most_nodes, "node"));
  }

  Split split{.nodes = static_cast<int>(nodes),
              .node = [stacks](int node) { return deal_node(*stacks, node); },
              .ids = (*stacks)[1].node_ids(),
              .inputs = {request.workspace}};
  if (stacks->size() > 2) check_same_order(split.ids, stacks->back());
  // Bad data must be found before the caller has written or removed anything.
  for (int node = 0; node < split.nodes; ++node) split.node(node);
  for (const Stack& stack : *stacks) {
    constexpr const char* deals[] = {"the same for all nodes", "one for each node",
                                     "nodes along the first axis", "nodes along the last axis"};
    split.explanation.push_back(stack.description() + ", " + deals[static_cast<int>(stack.deal)]);
    if (!stack.array.left_out.empty()) {
      split.explanation.back() += ", without " + listing(stack.array.left_out);
    }
    split.inputs.push_back(stack.origin);
  }
  return split;
}

}  // namespace djist::io
