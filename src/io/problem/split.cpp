#include "djist/io/split.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <set>
#include <utility>

#include "common/require.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "io/problem/node_arrays.hpp"
#include "io/text/cell.hpp"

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

  std::string place(int node) const {
    return "node " + std::to_string(node) + ": " + origin.string();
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

/// What an array is to a problem.
struct Part {
  std::string usual_name;
  std::string option;
  /// The most axes that one node's share can have.
  std::size_t axes;
};

Part part_at(std::size_t place, bool masked) {
  if (place == 0) return masked ? Part{"mask", "--mask", 2} : Part{"A", "--matrix", 2};
  return place == 1 ? Part{"y", "--measurements", 2} : Part{"truth", "--truth", 3};
}

/// Finds the parts of a problem, in a workspace or beside it.
class PartFinder {
 public:
  explicit PartFinder(const SplitRequest& request)
      : path_(ArrayPath::parse(request.workspace)),
        workspace_(naming(path_.file, [&] { return open_workspace(path_.file); })) {
    const bool unsaid = request.matrix.empty() && request.mask.empty() && path_.variable.empty();
    if (unsaid && called("A").empty() && called("mask").empty()) look_inside_a_struct();
    masked_ = !request.mask.empty() || (unsaid && called("A").empty() && !called("mask").empty());
  }

  bool masked() const { return masked_; }

  std::optional<ArrayPath> find(const Part& part, const std::string& choice) const {
    const bool single = workspace_.has("");
    if (!choice.empty()) {
      const ArrayPath other = ArrayPath::parse(choice);
      const bool is_file =
          std::ranges::count(workspace_.names, choice) == 0 && (single || is_there(other.file));
      return is_file ? other : ArrayPath{path_.file, choice};
    }
    const bool is_one_array = single || !path_.variable.empty();
    if (is_one_array && part.usual_name == (masked_ ? "y" : "A")) return path_;
    const std::vector<std::string> matches = called(part.usual_name);
    if (matches.size() == 1) return ArrayPath{path_.file, matches.front()};
    if (part.usual_name == "truth" && matches.empty()) return std::nullopt;
    throw FileError(
        path_.file.string(),
        (single || workspace_.names.empty() ? "it has no named arrays"
                                            : "it holds " + listing(workspace_.all_names())) +
            "; say which array or file is " + part.usual_name + " with " + part.option);
  }

 private:
  std::vector<std::string> called(const std::string& usual) const {
    std::vector<std::string> names = workspace_.all_names();
    std::erase_if(names,
                  [&](const auto& name) { return lowercase(name) != lowercase(prefix_ + usual); });
    return names;
  }

  /// If just one struct has a field A or mask, the other parts are its fields too.
  void look_inside_a_struct() {
    std::set<std::string> prefixes;
    for (const std::string& name : workspace_.all_names()) {
      const std::size_t field = name.rfind('.') + 1;
      if (is_one_of(name.substr(field), {"A", "mask"})) prefixes.insert(name.substr(0, field));
    }
    if (prefixes.size() == 1) prefix_ = *prefixes.begin();
  }

  ArrayPath path_;
  Workspace workspace_;
  std::string prefix_;
  bool masked_ = false;
};

/// The ways in which an array could hold this part for each node.
Deals possible_deals(Stack& stack, const Part& part) {
  using enum Stack::Deal;
  Shape& shape = stack.array.shape;
  if (!stack.array.cells.empty()) return {cells};
  if (std::count(shape.begin(), shape.end(), 0) > 0) return {};
  if (part.usual_name == "A") {
    if (shape.size() == 2) return {shared};
    return shape.size() == 3 ? Deals{first_axis, last_axis} : Deals{};
  }
  // Columns that were stacked keep an axis of length 1.
  if (shape.size() == 3 && (shape[1] == 1 || shape[2] == 1)) {
    shape.erase(shape.begin() + (shape[1] == 1 ? 1 : 2));
  }
  if (shape.size() == 1) shape.push_back(1);
  if (shape.empty() || shape.size() > part.axes + 1) return {};
  stack.array.values =
      naming(stack.origin, [&] { return into_dense(std::move(stack.array.values)); });
  if (part.usual_name == "y" || shape.size() > part.axes) return {first_axis, last_axis};
  return {shared, first_axis, last_axis};
}

/// A or a mask, y, and perhaps the truth.
using Stacks = std::vector<Stack>;

/// The rows and columns of the matrix that the mask stands for.
Shape shape_of_mask(Array mask) {
  if (!mask.cells.empty()) return {};
  const AnyMatrix values = into_dense(std::move(mask.values));
  const auto* real = std::get_if<Matrix<double>>(&values);
  return real != nullptr ? Shape{(real->array() != 0).count(), real->size()} : Shape{};
}

bool shapes_agree(const Stacks& stacks, bool masked) {
  const std::int64_t nodes = stacks[1].nodes();
  for (const Stack& stack : stacks) {
    if (stack.nodes() != 0 && stack.nodes() != nodes) return false;
  }
  // The first node decides; a later cell that does not fit gets a message of its own.
  const Shape a = masked ? naming(stacks[0].origin, [&] { return shape_of_mask(stacks[0].at(0)); })
                         : stacks[0].shape_at(0);
  if (a.size() != 2) return false;
  const auto snapshots = snapshots_in(stacks[1].shape_at(0), a[0]);
  return snapshots && (stacks.size() < 3 || layout_of(stacks[2].shape_at(0), a[1], *snapshots));
}

/// Finds the one way to deal the arrays under which their shapes agree.
void choose_deals(Stacks& stacks, const SplitRequest& request, bool masked) {
  using enum Stack::Deal;
  std::vector<Deals> choices{{}};
  std::vector<std::string> descriptions;
  for (std::size_t i = 0; i < stacks.size(); ++i) {
    descriptions.push_back(stacks[i].description());
    std::vector<Deals> longer;
    for (const Stack::Deal deal : possible_deals(stacks[i], part_at(i, masked))) {
      for (const Deals& start : choices) longer.emplace_back(start).push_back(deal);
    }
    choices = std::move(longer);
  }
  const auto apply = [&](const Deals& deals) {
    for (std::size_t i = 0; i < stacks.size(); ++i) stacks[i].deal = deals[i];
    return shapes_agree(stacks, masked);
  };
  std::erase_if(choices, [&](const Deals& deals) { return !apply(deals); });
  require(!choices.empty(), request.workspace,
          "the shapes disagree: " + listing(descriptions) + "; each node needs " +
              (masked ? "a mask that keeps m of n samples" : "an m x n matrix") +
              ", m measurements, and n true values if any; snapshots add a last axis to both");
  // With one node, every way gives the same values.
  const auto has_one_node = [&](const Deals& deals) {
    return apply(deals) && stacks[1].nodes() == 1;
  };
  require(choices.size() == 1 || std::ranges::all_of(choices, has_one_node) || request.node_axis,
          request.workspace,
          "it is ambiguous along which axis the nodes lie: " + listing(descriptions) +
              "; add --node-axis first or --node-axis last");
  const Stack::Deal preferred = request.node_axis == NodeAxis::first ? first_axis : last_axis;
  const auto preference = [&](const Deals& deals) { return std::ranges::count(deals, preferred); };
  apply(*std::ranges::max_element(choices, {}, preference));
}

NodeData deal_node(const Stacks& stacks, int node, bool masked, const ReadOptions& options) {
  Design design = naming(stacks[0].place(node), [&] {
    Array array = stacks[0].at(node);
    return masked ? design_from_mask(std::move(array))
                  : design_from_matrix(std::move(array), options);
  });
  design.origin = stacks[0].origin;
  design.name = masked ? "the node's mask" : "the node's matrix";
  const auto columns = [&](const Stack& stack) {
    return NamedColumns{naming(stack.place(node), [&] { return ColumnReader(stack.at(node)); }),
                        stack.place(node)};
  };
  std::optional<NamedColumns> truth;
  if (stacks.size() > 2) truth = columns(stacks[2]);
  return read_whole(
      assemble_node(std::move(design), columns(stacks[1]), std::move(truth), options));
}

/// Bad data must be found before the caller has written or removed anything. Returns the number of
/// rows that are left out.
std::int64_t check_all_nodes(const Split& split, const Stacks& stacks) {
  std::int64_t dropped = 0;
  std::int64_t n = 0;
  Index snapshots = 0;
  for (int node = 0; node < split.nodes; ++node) {
    const NodeData data = split.node(node);
    const std::int64_t columns = cols_of(data.measurements.a);
    const auto require_same = [&](const Stack& stack, std::int64_t own, std::int64_t first,
                                  const std::string& what) {
      require(node == 0 || own == first, stack.place(node),
              "it has " + counted(own, "column") + ", but node 0's " + what + " has " +
                  std::to_string(first));
    };
    require_same(stacks[0], columns, std::exchange(n, columns), "matrix");
    require_same(stacks[1], data.snapshots, std::exchange(snapshots, data.snapshots), "y");
    dropped += data.dropped_rows;
  }
  return dropped;
}

}  // namespace

Split split_workspace(const SplitRequest& request) {
  require(request.matrix.empty() || request.mask.empty(),
          "--mask stands in place of --matrix; give only one of them");
  const PartFinder finder(request);
  const bool masked = finder.masked();
  const ReadOptions options{request.drop_missing};
  const std::array choices{masked ? request.mask : request.matrix, request.measurements,
                           request.truth};
  const auto stacks = std::make_shared<Stacks>();
  for (std::size_t place = 0; place < choices.size(); ++place) {
    const auto path = finder.find(part_at(place, masked), choices.at(place));
    if (!path) continue;
    Wanted wanted{masked && place == 0 ? Wanted::Kind::mask : Wanted::Kind::matrix};
    if (place == 1 || (place == 0 && !masked)) wanted.gaps = gaps_for(options);
    stacks->push_back(
        {path->text(), naming(path->text(), [&] { return read_array(*path, wanted); })});
  }
  choose_deals(*stacks, request, masked);
  const std::int64_t nodes = (*stacks)[1].nodes();
  require(nodes <= most_nodes, request.workspace, "it has over " + counted(most_nodes, "node"));

  Split split{.nodes = static_cast<int>(nodes),
              .node = [=](int node) { return deal_node(*stacks, node, masked, options); },
              .ids = (*stacks)[1].node_ids(),
              .inputs = {request.workspace}};
  const std::vector<std::string> truth_ids = stacks->back().node_ids();
  require(truth_ids == split.ids || !std::ranges::is_permutation(truth_ids, split.ids),
          stacks->back().origin, "it lists the nodes in another order than the measurements");
  const std::int64_t dropped = check_all_nodes(split, *stacks);
  for (const Stack& stack : *stacks) {
    constexpr const char* deals[] = {"the same for all nodes", "one for each node",
                                     "nodes along the first axis", "nodes along the last axis"};
    split.explanation.push_back(stack.description() + ", " + deals[static_cast<int>(stack.deal)]);
    if (!stack.array.left_out.empty()) {
      split.explanation.back() += ", without " + listing(stack.array.left_out);
    }
    split.inputs.push_back(stack.origin);
  }
  if (dropped > 0) split.explanation.push_back("Left out " + counted(dropped, "row") + " with NaN");
  return split;
}

}  // namespace djist::io
