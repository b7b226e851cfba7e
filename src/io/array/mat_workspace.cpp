#include <algorithm>
#include <utility>

#include "io/array/array_formats.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

using MatKind = MatValue::Kind;

void require_few_cells(double count) {
  if (count > most_nodes) throw FormatError("it has over " + counted(most_nodes, "cell"));
}

/// Follows an expression such as lab.runs(2).A or trials{:}.y, as MATLAB would.
class MatPath {
 public:
  MatPath(MatValue variable, std::string_view path, std::size_t done)
      : path_(path), done_(done), values_{std::move(variable)} {}

  /// Several values, as from s.A where s is an array of structs, become cells.
  Array read() {
    while (done_ < path_.size()) step();
    if (!several_ && values_.front().kind == MatKind::cells) step_into(":", std::nullopt);
    if (!several_) return numbers_of(values_.front(), "it is");
    Array array{.shape = {std::ssize(values_)}};
    for (const auto& value : values_) array.cells.push_back(numbers_of(value, "it has a cell of"));
    return array;
  }

 private:
  std::string so_far() const { return excerpt(path_.substr(0, done_)); }

  [[noreturn]] void fail_spelling() const {
    throw FormatError(excerpt(path_) + " is not a name such as run.A, runs(2).A or trials{:}.y");
  }

  /// Takes one of {indices}, (indices).field and .field.
  void step() {
    const char opening = path_[done_];
    std::size_t at = done_;
    std::string_view indices = ":";
    if (opening != '.') {
      const std::size_t close = path_.find(opening == '{' ? '}' : ')', at);
      if (close == std::string_view::npos) fail_spelling();
      const bool picks_structs = opening == '(' && path_.substr(close).starts_with(").");
      if (opening != '{' && !picks_structs) fail_spelling();
      indices = path_.substr(at + 1, close - at - 1);
      at = close + 1;
    }
    std::optional<std::string_view> field;
    if (opening != '{') field = path_.substr(at + 1, path_.find_first_of(".({", at + 1) - at - 1);
    step_into(indices, field);
    done_ = field ? at + 1 + field->size() : at;
  }

  /// Goes to the chosen cells, or to a field of the chosen structs.
  void step_into(std::string_view indices, std::optional<std::string_view> field) {
    std::vector<MatValue> inner;
    for (const MatValue& value : values_) {
      if (value.kind != (field ? MatKind::structs : MatKind::cells)) {
        throw FormatError(so_far() + (field ? " is not a struct" : " is not a cell array"));
      }
      const auto found = std::ranges::find(value.fields, field.value_or(""));
      if (field && found == value.fields.end()) {
        throw FormatError(so_far() + " has no field " + excerpt(*field) + "; it has " +
                          listing(value.fields));
      }
      for (const std::int64_t element : chosen(value.shape, indices)) {
        inner.push_back(value.part(element, found - value.fields.begin()));
        require_few_cells(static_cast<double>(inner.size()));
      }
    }
    several_ = several_ || (field ? inner.size() != 1 : contains(indices, ":"));
    values_ = std::move(inner);
  }

  /// The elements that indices such as "3", "2,:" or "end" stand for.
  std::vector<std::int64_t> chosen(const Shape& shape, std::string_view indices) const {
    require_few_cells(checked_size(shape));
    auto rest = static_cast<std::int64_t>(checked_size(shape));
    if (rest == 0) throw FormatError(so_far() + " is empty");
    std::vector<std::int64_t> elements{0};
    std::int64_t stride = 1;
    for (std::size_t axis = 0, at = 0; at <= indices.size(); ++axis) {
      const std::size_t end = std::min(indices.find(',', at), indices.size());
      const std::string_view index = trimmed(indices.substr(at, end - at));
      // The last index runs over all the axes that are left.
      const std::int64_t extent =
          end == indices.size() || axis >= shape.size() ? rest : shape[axis];
      const std::optional<std::int64_t> number = index == "end" ? extent : parse_integer(index);
      if (index != ":" && !number) fail_spelling();
      if (number && (*number < 1 || *number > extent)) {
        throw FormatError(so_far() + " is " + shape_text(shape) + ", and has no element " +
                          excerpt(indices) + "; as in MATLAB, they count from 1");
      }
      std::vector<std::int64_t> more;
      for (std::int64_t i = number.value_or(1); i <= number.value_or(extent); ++i) {
        for (const std::int64_t start : elements) more.push_back(start + (i - 1) * stride);
      }
      elements = std::move(more);
      stride *= extent;
      rest /= extent;
      at = end + 1;
    }
    return elements;
  }

  Array numbers_of(const MatValue& value, const std::string& it_is) const {
    const MatKind kind = value.kind;
    if (kind == MatKind::numbers) return value.numbers();
    const bool implied = several_ && !contains(path_, ":");
    const std::string own = printable(path_);
    if (kind == MatKind::cells) {
      throw FormatError(it_is + " cells where numbers should be; pick one, as in " + own + "{1}");
    }
    if (kind != MatKind::structs) {
      throw FormatError(it_is + (kind == MatKind::text ? " text" : " an object") +
                        " where numbers should be");
    }
    const std::vector<std::string>& fields = value.fields;
    throw FormatError(it_is + " a struct where numbers should be" +
                      (fields.empty() ? ""
                                      : "; name a field, as in " + own + (implied ? "{:}." : ".") +
                                            printable(fields.front())));
  }

  std::string_view path_;
  std::size_t done_;
  std::vector<MatValue> values_;
  bool several_ = false;
};

/// The longest that starts the path, since Python lets a variable's own name have a dot. Empty if
/// none does.
std::string variable_of(const MatFile& file, const std::string& path) {
  std::string best;
  for (const std::string& name : file.variables) {
    const bool starts = path.starts_with(name) && contains(".({", path.substr(name.size(), 1));
    if (starts && name.size() > best.size()) best = name;
  }
  return best;
}

/// Gathers the names of a file's arrays. Of an array of cells or structs, the first element stands
/// for all.
struct MatNames {
  std::vector<std::string> plain;
  std::vector<std::string> nested;
  int visited = 0;

  void add(const MatValue& value, const std::string& name, bool is_nested, int depth) {
    // References in HDF5 can form a loop.
    constexpr int deepest = 64;
    require_format(depth <= deepest && ++visited <= most_nodes,
                   "its cells or structs are nested too deeply");
    if (value.kind == MatKind::numbers || value.kind == MatKind::cells) {
      (is_nested ? nested : plain).push_back(name);
    }
    const double size = checked_size(value.shape);
    if (size > 0 && value.kind == MatKind::cells) {
      const MatValue first = value.part(0, 0);
      if (first.kind == MatKind::numbers) return;
      add(first, name + (size > 1 ? "{:}" : "{1}"), true, depth + 1);
    }
    for (std::size_t field = 0; size > 0 && field < value.fields.size(); ++field) {
      add(value.part(0, field), name + "." + value.fields[field], is_nested || size > 1, depth + 1);
    }
  }
};

/// A build without either library has no use for it.
[[maybe_unused]] Workspace workspace_of(MatFile file) {
  // MATLAB keeps the state of objects in a nameless variable, or under "#subsystem#".
  std::erase_if(file.variables, [](const auto& name) { return name.empty() || name[0] == '#'; });
  MatNames names;
  for (const std::string& name : file.variables) names.add(file.open(name, false), name, false, 0);
  if (names.plain.empty()) names.plain.swap(names.nested);
  require_format(
      !names.plain.empty() || file.variables.empty(),
      "it holds only text, or objects such as tables; save plain arrays with `save -v7` or "
      "scipy.io.savemat");
  const auto read = [file](const std::string& path, const Wanted& /*wanted*/) {
    const std::string variable = variable_of(file, path);
    return MatPath(file.open(variable, true), path, variable.size()).read();
  };
  return {names.plain, read, names.nested,
          [file](const std::string& path) { return !variable_of(file, path).empty(); }};
}

}  // namespace

Workspace open_mat(const std::filesystem::path& file) {
  FileSource source(file);
  check_mat_layout(source);
#if DJIST_HAS_HDF5
  if (is_mat73(source)) return workspace_of(open_with_hdf5(file));
#endif
#if DJIST_HAS_MATIO
  return workspace_of(open_with_matio(file));
#else
  fail_without_library(is_mat73(source) ? "HDF5" : "matio", "save each array as .npy or CSV");
#endif
}

}  // namespace djist::io
