#include <algorithm>
#include <utility>

#include "io/array/array_formats.hpp"
#include "io/array/mat_tree.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"
#include "io/text/cell.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

using MatKind = MatValue::Kind;

std::int64_t elements_in(const MatValue& value) {
  const double size = checked_size(value.shape());
  if (size > most_nodes) throw FormatError("it has over " + counted(most_nodes, "cell"));
  return static_cast<std::int64_t>(size);
}

/// Follows an expression such as lab.runs(2).A or trials{:}.y, as MATLAB would.
class MatPath {
 public:
  MatPath(MatValue::Pointer variable, std::string_view path, std::size_t done)
      : path_(path), done_(done), values_{std::move(variable)} {}

  /// Several values, as from s.A where s is an array of structs, become cells.
  Array read() {
    while (done_ < path_.size()) step();
    if (!several_ && values_.front()->kind() == MatKind::cells) step_into_cells(":");
    if (!several_) return numbers_of(*values_.front(), "it is");
    Array array{.shape = {std::ssize(values_)}};
    for (const auto& value : values_) array.cells.push_back(numbers_of(*value, "it has a cell of"));
    return array;
  }

 private:
  std::string so_far() const { return excerpt(path_.substr(0, done_)); }

  [[noreturn]] void fail_spelling() const {
    throw FormatError(excerpt(path_) + " is not a name such as run.A, runs(2).A or trials{:}.y");
  }

  void step() {
    std::size_t at = done_;
    std::string_view indices = ":";
    if (path_[at] != '.') {
      const std::size_t close = path_.find(path_[at] == '{' ? '}' : ')', at);
      if (close == std::string_view::npos) fail_spelling();
      indices = path_.substr(at + 1, close - at - 1);
      if (path_[at] == '{') {
        step_into_cells(indices);
        done_ = close + 1;
        return;
      }
      if (path_[at] != '(' || !path_.substr(close).starts_with(").")) fail_spelling();
      at = close + 1;
    }
    const std::size_t end = std::min(path_.find_first_of(".({", at + 1), path_.size());
    step_into_field(indices, path_.substr(at + 1, end - at - 1));
    done_ = end;
  }

  void step_into_cells(std::string_view indices) {
    std::vector<MatValue::Pointer> inner;
    for (const auto& value : values_) {
      if (value->kind() != MatKind::cells) throw FormatError(so_far() + " is not a cell array");
      for (const std::int64_t element : chosen(*value, indices, inner.size())) {
        inner.push_back(value->cell(element));
      }
    }
    several_ = several_ || contains(indices, ":");
    values_ = std::move(inner);
  }

  void step_into_field(std::string_view indices, std::string_view name) {
    std::vector<MatValue::Pointer> inner;
    for (const auto& value : values_) {
      if (value->kind() != MatKind::structs) throw FormatError(so_far() + " is not a struct");
      const std::vector<std::string> fields = value->fields();
      const auto found = std::ranges::find(fields, name);
      if (found == fields.end()) {
        throw FormatError(so_far() + " has no field " + excerpt(name) + "; it has " +
                          listing(fields));
      }
      for (const std::int64_t element : chosen(*value, indices, inner.size())) {
        inner.push_back(value->field(element, static_cast<std::size_t>(found - fields.begin())));
      }
    }
    several_ = several_ || inner.size() != 1;
    values_ = std::move(inner);
  }

  /// The elements that indices such as "3", "2,:" or "end" stand for.
  std::vector<std::int64_t> chosen(const MatValue& value, std::string_view indices,
                                   std::size_t taken) const {
    const Shape shape = value.shape();
    std::int64_t rest = elements_in(value);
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
    if (taken + elements.size() > most_nodes) {
      throw FormatError("it has over " + counted(most_nodes, "cell"));
    }
    return elements;
  }

  Array numbers_of(const MatValue& value, const std::string& it_is) const {
    const MatKind kind = value.kind();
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
    const std::vector<std::string> fields = value.fields();
    throw FormatError(it_is + " a struct where numbers should be" +
                      (fields.empty() ? ""
                                      : "; name a field, as in " + own + (implied ? "{:}." : ".") +
                                            printable(fields.front())));
  }

  std::string_view path_;
  std::size_t done_;
  std::vector<MatValue::Pointer> values_;
  bool several_ = false;
};

class MatWorkspace final : public Workspace {
 public:
  explicit MatWorkspace(std::unique_ptr<MatFile> file) : file_(std::move(file)) {
    variables_ = file_->variables();
    // MATLAB keeps the state of objects in a nameless variable, or under "#subsystem#".
    std::erase_if(variables_, [](const auto& name) { return name.empty() || name[0] == '#'; });
    for (const std::string& name : variables_) list(*file_->open(name, false), name, false, 0);
    if (names_.empty()) names_.swap(nested_);
    if (names_.empty() && !variables_.empty()) {
      throw FormatError(
          "it holds only text, or objects such as tables; save plain arrays with `save -v7` or "
          "scipy.io.savemat");
    }
  }

  std::vector<std::string> names() const override { return names_; }
  std::vector<std::string> nested_names() const override { return nested_; }

  bool has(const std::string& name) const override { return variable_of(name) != nullptr; }

  Array read(const std::string& name, const Wanted& /*wanted*/) override {
    const std::string& variable = *variable_of(name);
    return MatPath(file_->open(variable, true), name, variable.size()).read();
  }

 private:
  /// The longest that starts the path, since Python lets a variable's own name have a dot.
  const std::string* variable_of(const std::string& path) const {
    const std::string* best = nullptr;
    for (const std::string& name : variables_) {
      const bool starts =
          path == name || (path.starts_with(name) && contains(".({", path.substr(name.size(), 1)));
      if (starts && (best == nullptr || name.size() > best->size())) best = &name;
    }
    return best;
  }

  /// Of an array of cells or structs, the first element stands for all.
  void list(const MatValue& value, const std::string& name, bool nested, int depth) {
    // References in HDF5 can form a loop.
    constexpr int deepest = 64;
    if (depth > deepest || ++visited_ > most_nodes) {
      throw FormatError("its cells or structs are nested too deeply");
    }
    const MatKind kind = value.kind();
    if (kind == MatKind::numbers || kind == MatKind::cells) {
      (nested ? nested_ : names_).push_back(name);
    }
    if (kind != MatKind::cells && kind != MatKind::structs) return;
    const double size = checked_size(value.shape());
    if (size == 0) return;
    if (kind == MatKind::cells) {
      const MatValue::Pointer first = value.cell(0);
      if (first->kind() != MatKind::numbers) {
        list(*first, name + (size > 1 ? "{:}" : "{1}"), true, depth + 1);
      }
      return;
    }
    const std::vector<std::string> fields = value.fields();
    for (std::size_t place = 0; place < fields.size(); ++place) {
      list(*value.field(0, place), name + "." + fields[place], nested || size > 1, depth + 1);
    }
  }

  std::unique_ptr<MatFile> file_;
  std::vector<std::string> variables_;
  std::vector<std::string> names_;
  std::vector<std::string> nested_;
  int visited_ = 0;
};

}  // namespace

std::unique_ptr<Workspace> open_mat(const std::filesystem::path& file) {
  FileSource source(file);
  check_mat_layout(source);
#if DJIST_HAS_HDF5
  if (is_mat73(source)) return std::make_unique<MatWorkspace>(open_with_hdf5(file));
#endif
#if DJIST_HAS_MATIO
  return std::make_unique<MatWorkspace>(open_with_matio(file));
#else
  fail_without_library(is_mat73(source) ? "HDF5" : "matio", "save each array as .npy or CSV");
#endif
}

}  // namespace djist::io
