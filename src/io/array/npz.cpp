#if DJIST_HAS_LIBZIP
#include <zip.h>
#endif

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"
#include "io/text/text.hpp"

namespace djist::io {

#if DJIST_HAS_LIBZIP

namespace {

[[noreturn]] void fail_archive(const std::string& reason) {
  throw FormatError("the archive is cut off or damaged (" + reason + ")");
}

class MemberSource final : public Source {
 public:
  MemberSource(zip* archive, const zip_stat_t& status)
      : archive_(archive), index_(status.index), size_(status.size) {}

  std::uint64_t size() const override { return size_; }

  std::size_t read_some(char* bytes, std::size_t count) override {
    if (!member_) member_.reset(zip_fopen_index(archive_, index_, 0));
    if (!member_) fail_archive(zip_strerror(archive_));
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

  void rewind() override {
    member_.reset();
    position_ = 0;
  }

 private:
  zip* archive_;
  std::uint64_t index_;
  std::uint64_t size_;
  std::uint64_t position_ = 0;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> member_{nullptr, zip_fclose};
};

class ZipArchive {
 public:
  /// `make_source` gives null if it sets the error.
  ZipArchive(std::uint64_t bytes, const std::function<zip_source_t*(zip_error_t*)>& make_source)
      : bytes_(bytes) {
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t* source = make_source(&error);
    if (source != nullptr) handle_.reset(zip_open_from_source(source, ZIP_RDONLY, &error));
    const std::string reason = zip_error_strerror(&error);
    zip_error_fini(&error);
    if (handle_) return;
    zip_source_free(source);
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
    if (zip_stat(handle_.get(), member.c_str(), 0, &status) != 0) {
      throw FormatError("the archive lacks " + excerpt(member));
    }
    const double ratio = status.comp_method == ZIP_CM_STORE ? 1 : best_compression;
    if (status.comp_size > bytes_ ||
        static_cast<double>(status.size) > ratio * static_cast<double>(status.comp_size)) {
      fail_archive(excerpt(member) + " claims more than the file can hold");
    }
    return std::make_unique<MemberSource>(handle_.get(), status);
  }

 private:
  std::unique_ptr<zip, void (*)(zip*)> handle_{nullptr, zip_discard};
  std::uint64_t bytes_;
};

[[noreturn]] void fail_sparse_npz() {
  throw FormatError("the arrays of its sparse matrix do not fit together");
}

/// The values of one member, one by one, without holding them all.
class MemberValues {
 public:
  MemberValues(const ZipArchive& archive, const std::string& name)
      : source_(archive.open(name + ".npy")), header_(read_npy_header(*source_)) {}

  const NpyHeader& header() const { return header_; }

  Complex next() {
    const std::size_t parts = header_.parts();
    if (position_ == chunk_.size()) {
      const auto count =
          static_cast<std::size_t>(std::min<std::int64_t>(header_.size - read_, 4096));
      if (count == 0) fail_sparse_npz();
      chunk_.resize(count * parts);
      read_npy_values(*source_, header_, chunk_.data(), count);
      read_ += static_cast<std::int64_t>(count);
      position_ = 0;
    }
    const Complex value(chunk_[position_], parts == 2 ? chunk_[position_ + 1] : 0);
    position_ += parts;
    return value;
  }

  std::int64_t next_index() {
    const double value = next().real();
    if (!std::isfinite(value) || std::abs(value) > 1e12) fail_sparse_npz();
    return static_cast<std::int64_t>(value);
  }

 private:
  std::unique_ptr<Source> source_;
  NpyHeader header_;
  std::vector<double> chunk_;
  std::size_t position_ = 0;
  std::int64_t read_ = 0;
};

/// Visits the (major, minor) index of each stored entry of the compressed formats.
template <class Visit>
void for_each_compressed(const ZipArchive& archive, Visit visit) {
  MemberValues starts(archive, "indptr");
  MemberValues indices(archive, "indices");
  std::int64_t done = 0;
  if (starts.next_index() != 0) fail_sparse_npz();
  for (std::int64_t major = 0; major + 1 < starts.header().size; ++major) {
    const std::int64_t end = starts.next_index();
    if (end < done) fail_sparse_npz();
    for (; done < end; ++done) visit(major, indices.next_index());
  }
}

/// For bsr and dia, whose `data` has several axes.
Complex dense_value(const Array& data, std::int64_t row, std::int64_t col) {
  if (row >= rows_of(data.values)) fail_sparse_npz();
  if (const auto* real = std::get_if<Matrix<double>>(&data.values)) return (*real)(row, col);
  return std::get<Matrix<Complex>>(data.values)(row, col);
}

void enumerate_blocks(const ZipArchive& archive, const EntrySink& sink) {
  const Array data = read_npy(*archive.open("data.npy"));
  if (data.shape.size() != 3 || cols_of(data.values) == 0) {
    if (data.shape.size() == 3 && data.shape[0] == 0) return;
    fail_sparse_npz();
  }
  const std::int64_t height = data.shape[1];
  const std::int64_t width = data.shape[2];
  std::int64_t block = 0;
  for_each_compressed(archive, [&](std::int64_t row, std::int64_t col) {
    if (std::max(row, std::abs(col)) > std::numeric_limits<int>::max()) fail_sparse_npz();
    for (std::int64_t at = 0; at < height * width; ++at) {
      sink(row * height + at % height, col * width + at / height, dense_value(data, block, at));
    }
    ++block;
  });
}

void enumerate_diagonals(const ZipArchive& archive, const Shape& shape, const EntrySink& sink) {
  const Array data = read_npy(*archive.open("data.npy"));
  MemberValues offsets(archive, "offsets");
  if (data.shape.size() != 2) fail_sparse_npz();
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
  MemberValues data(archive, "data");
  const std::int64_t count = data.header().size;
  const bool stacked = std::ranges::count(archive.members(), "coords.npy") > 0;
  MemberValues rows(archive, stacked ? "coords" : "row");
  MemberValues cols(archive, stacked ? "coords" : "col");
  if (stacked && cols.header().shape != Shape{axes, count}) fail_sparse_npz();
  const bool paired = stacked && axes == 2 && cols.header().fortran_order;
  for (std::int64_t i = 0; stacked && axes == 2 && !paired && i < count; ++i) cols.next();
  for (std::int64_t i = 0; i < count; ++i) {
    const std::int64_t row = axes == 2 ? (paired ? cols : rows).next_index() : 0;
    sink(row, cols.next_index(), data.next());
  }
}

std::string sparse_format(const ZipArchive& archive) {
  const std::unique_ptr<Source> source = archive.open("format.npy");
  std::string format = source->read(read_npy_header(*source).item_bytes);
  // NumPy's unicode strings take four bytes for each letter.
  std::erase(format, '\0');
  return format;
}

Array read_sparse_npz(const ZipArchive& archive) {
  const std::string format = sparse_format(archive);
  if (!is_one_of(format, {"csr", "csc", "coo", "bsr", "dia"})) {
    throw FormatError("the sparse format " + excerpt(format) + " is not known");
  }
  MemberValues extents(archive, "shape");
  const std::int64_t axes = extents.header().size;
  if (axes != 1 && axes != 2) throw FormatError("a sparse array must have one or two axes");
  const Shape shape{axes == 2 ? extents.next_index() : 1, extents.next_index()};
  const bool complex = MemberValues(archive, "data").header().complex();
  return build_sparse(shape, complex, [&](const EntrySink& sink) {
    if (format == "bsr") return enumerate_blocks(archive, sink);
    if (format == "dia") return enumerate_diagonals(archive, shape, sink);
    if (format == "coo") return enumerate_coordinates(archive, axes, sink);
    MemberValues data(archive, "data");
    const bool by_row = format == "csr";
    for_each_compressed(archive, [&](std::int64_t major, std::int64_t minor) {
      sink(by_row ? major : minor, by_row ? minor : major, data.next());
    });
  });
}

class NpzWorkspace final : public Workspace {
 public:
  explicit NpzWorkspace(ZipArchive archive) : archive_(std::move(archive)) {
    for (const std::string& member : archive_.members()) {
      if (member.starts_with("xl/") || member == "content.xml") {
        throw FormatError("it is a spreadsheet; save the sheet as CSV");
      }
      if (member.ends_with(".npy")) names_.push_back(member.substr(0, member.size() - 4));
    }
    sparse_ = has("format") && has("shape") && has("data");
    if (sparse_) names_ = {""};
  }

  std::vector<std::string> names() const override { return names_; }

  Array read(const std::string& name, const Wanted& /*wanted*/) override {
    return sparse_ ? read_sparse_npz(archive_) : read_npy(*archive_.open(name + ".npy"));
  }

 private:
  ZipArchive archive_;
  std::vector<std::string> names_;
  bool sparse_ = false;
};

}  // namespace

std::unique_ptr<Workspace> open_npz(const std::filesystem::path& file) {
  const auto source = [&](auto* error) {
    return zip_source_file_create(file.c_str(), 0, -1, error);
  };
  return std::make_unique<NpzWorkspace>(ZipArchive(FileSource(file).size(), source));
}

std::unique_ptr<Workspace> open_npz_in_memory(std::string_view bytes) {
  const auto source = [&](auto* error) {
    return zip_source_buffer_create(bytes.data(), bytes.size(), 0, error);
  };
  return std::make_unique<NpzWorkspace>(ZipArchive(bytes.size(), source));
}

#else

std::unique_ptr<Workspace> open_npz(const std::filesystem::path& /*file*/) {
  fail_without_library("libzip", "save each array as .npy, or a sparse one as .mtx");
}

std::unique_ptr<Workspace> open_npz_in_memory(std::string_view /*bytes*/) { return open_npz({}); }

#endif

}  // namespace djist::io
