#if DJIST_HAS_LIBZIP
#include <zip.h>
#endif

#include <algorithm>
#include <limits>
#include <memory>

#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/array/sparse.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

#if DJIST_HAS_LIBZIP

namespace {

[[noreturn]] void fail_archive(const std::string& reason) {
  throw FormatError("the archive is cut off or damaged (" + reason + ")");
}

class MemberSource final : public Source {
 public:
  MemberSource(zip* archive, const zip_stat_t& status)
      : member_(zip_fopen_index(archive, status.index, 0), zip_fclose), size_(status.size) {
    if (!member_) fail_archive(zip_strerror(archive));
  }

  std::uint64_t size() const override { return size_; }

  std::size_t read_some(char* bytes, std::size_t count) override {
    const zip_int64_t got = zip_fread(member_.get(), bytes, std::min(count, size_ - position_));
    if (got < 0) fail_archive(zip_file_strerror(member_.get()));
    position_ += static_cast<std::uint64_t>(got);
    // libzip compares the checksum only when it is asked for more than there is.
    char beyond = 0;
    if (position_ == size_ && zip_fread(member_.get(), &beyond, 1) != 0) {
      fail_archive("a member fails its checksum");
    }
    return static_cast<std::size_t>(got);
  }

 private:
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> member_;
  std::uint64_t size_;
  std::uint64_t position_ = 0;
};

class ZipArchive {
 public:
  explicit ZipArchive(const std::filesystem::path& file) : bytes_(FileSource(file).size()) {
    int code = 0;
    if (zip* opened = zip_open(file.c_str(), ZIP_RDONLY, &code)) {
      handle_.reset(opened, zip_discard);
      return;
    }
    zip_error_t error;
    zip_error_init_with_code(&error, code);
    const std::string reason = zip_error_strerror(&error);
    zip_error_fini(&error);
    fail_archive(reason);
  }

  std::vector<std::string> members() const {
    std::vector<std::string> names;
    const zip_int64_t count = zip_get_num_entries(handle_.get(), 0);
    for (zip_int64_t i = 0; i < count; ++i) {
      const char* name = zip_get_name(handle_.get(), static_cast<zip_uint64_t>(i), 0);
      if (name != nullptr) names.emplace_back(name);
    }
    return names;
  }

  /// The source must not outlive the archive. Reading it to its end verifies its checksum.
  std::unique_ptr<Source> open(const std::string& member) const {
    zip_stat_t status;
    require_format(zip_stat(handle_.get(), member.c_str(), 0, &status) == 0,
                   "the archive lacks " + excerpt(member));
    const double ratio = status.comp_method == ZIP_CM_STORE ? 1 : best_compression;
    if (status.comp_size > bytes_ ||
        static_cast<double>(status.size) > ratio * static_cast<double>(status.comp_size)) {
      fail_archive(excerpt(member) + " claims more than the file can hold");
    }
    return std::make_unique<MemberSource>(handle_.get(), status);
  }

 private:
  std::shared_ptr<zip> handle_;
  std::uint64_t bytes_;
};

ValueStream values_of(const ZipArchive& archive, const std::string& name) {
  const std::shared_ptr<Source> source = archive.open(name + ".npy");
  const NpyHeader header = read_npy_header(*source);
  return {header.size, header.complex(), [=](auto /*first*/, auto count, double* values) {
            read_npy_values(*source, header, values, count);
          }};
}

/// For bsr and dia, whose `data` has several axes.
Complex dense_value(const Array& data, std::int64_t row, std::int64_t col) {
  if (row >= rows_of(data.values)) fail_sparse();
  return std::visit([&](const auto& held) { return Complex(held.coeff(row, col)); }, data.values);
}

void enumerate_blocks(const ZipArchive& archive, const EntrySink& sink) {
  const Array data = read_npy(*archive.open("data.npy"));
  if (data.shape.size() == 3 && data.shape[0] == 0) return;
  if (data.shape.size() != 3 || cols_of(data.values) == 0) fail_sparse();
  const std::int64_t height = data.shape[1];
  const std::int64_t width = data.shape[2];
  std::int64_t block = 0;
  const auto visit = [&](std::int64_t row, std::int64_t col) {
    if (std::max(row, std::abs(col)) > std::numeric_limits<int>::max()) fail_sparse();
    for (std::int64_t at = 0; at < height * width; ++at) {
      sink(row * height + at % height, col * width + at / height, dense_value(data, block, at));
    }
    ++block;
  };
  for_each_compressed(values_of(archive, "indptr"), values_of(archive, "indices"), visit);
}

void enumerate_diagonals(const ZipArchive& archive, const Shape& shape, const EntrySink& sink) {
  const Array data = read_npy(*archive.open("data.npy"));
  ValueStream offsets = values_of(archive, "offsets");
  if (data.shape.size() != 2) fail_sparse();
  for (std::int64_t diagonal = 0; diagonal < data.shape[0]; ++diagonal) {
    const std::int64_t offset = offsets.next_index();
    const std::int64_t end = std::min({data.shape[1], shape[1], shape[0] + offset});
    for (std::int64_t col = std::max<std::int64_t>(offset, 0); col < end; ++col) {
      sink(col - offset, col, dense_value(data, diagonal, col));
    }
  }
}

/// SciPy stores the members row and col, or else coords with a row for each axis.
void enumerate_coordinates(const ZipArchive& archive, std::int64_t axes, const EntrySink& sink) {
  ValueStream data = values_of(archive, "data");
  const std::int64_t count = data.size();
  const bool stacked = std::ranges::count(archive.members(), "coords.npy") > 0;
  ValueStream rows = values_of(archive, stacked ? "coords" : "row");
  ValueStream cols = values_of(archive, stacked ? "coords" : "col");
  const NpyHeader coords = stacked ? read_npy_header(*archive.open("coords.npy")) : NpyHeader();
  if (stacked && coords.shape != Shape{axes, count}) fail_sparse();
  const bool paired = axes == 2 && coords.fortran_order;
  for (std::int64_t i = 0; stacked && axes == 2 && !paired && i < count; ++i) cols.next();
  for (std::int64_t i = 0; i < count; ++i) {
    const std::int64_t row = axes == 2 ? (paired ? cols : rows).next_index() : 0;
    sink(row, cols.next_index(), data.next());
  }
}

Array read_sparse_npz(const ZipArchive& archive) {
  const std::unique_ptr<Source> source = archive.open("format.npy");
  std::string format = source->read(read_npy_header(*source).item_bytes);
  // NumPy's unicode strings take four bytes for each letter.
  std::erase(format, '\0');
  if (!is_one_of(format, {"csr", "csc", "coo", "bsr", "dia"})) {
    throw FormatError("the sparse format " + excerpt(format) + " is not known");
  }
  ValueStream extents = values_of(archive, "shape");
  const std::int64_t axes = extents.size();
  if (axes != 1 && axes != 2) throw FormatError("a sparse array must have one or two axes");
  const Shape shape{axes == 2 ? extents.next_index() : 1, extents.next_index()};
  const bool complex = read_npy_header(*archive.open("data.npy")).complex();
  return build_sparse(shape, complex, [&](const EntrySink& sink) {
    if (format == "bsr") return enumerate_blocks(archive, sink);
    if (format == "dia") return enumerate_diagonals(archive, shape, sink);
    if (format == "coo") return enumerate_coordinates(archive, axes, sink);
    ValueStream data = values_of(archive, "data");
    const bool by_row = format == "csr";
    const auto visit = [&](std::int64_t major, std::int64_t minor) {
      sink(by_row ? major : minor, by_row ? minor : major, data.next());
    };
    for_each_compressed(values_of(archive, "indptr"), values_of(archive, "indices"), visit);
  });
}

}  // namespace

Workspace open_npz(const std::filesystem::path& file) {
  const ZipArchive archive(file);
  Workspace arrays{{}, [archive](const std::string& name, const Wanted& /*wanted*/) {
                     return read_npy(*archive.open(name + ".npy"));
                   }};
  for (const std::string& member : archive.members()) {
    require_format(!member.starts_with("xl/") && member != "content.xml",
                   "it is a spreadsheet; save the sheet as CSV");
    if (member.ends_with(".npy")) arrays.names.push_back(member.substr(0, member.size() - 4));
  }
  if (!arrays.has("format") || !arrays.has("shape") || !arrays.has("data")) return arrays;
  return {{""}, [archive](const auto&... /*unused*/) { return read_sparse_npz(archive); }};
}

#else

Workspace open_npz(const std::filesystem::path& /*file*/) {
  fail_without_library("libzip", "save each array as .npy, or a sparse one as .mtx");
}

#endif

}  // namespace djist::io
