#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "io/array/workspace.hpp"

// A MAT-file as a tree of cells and structs, whichever library reads it. Failures are FormatErrors.

namespace djist::io {

class MatValue {
 public:
  enum class Kind : std::uint8_t { numbers, cells, structs, text, object };
  using Pointer = std::shared_ptr<const MatValue>;

  MatValue() = default;
  MatValue(const MatValue&) = delete;
  MatValue& operator=(const MatValue&) = delete;
  virtual ~MatValue() = default;

  virtual Kind kind() const = 0;
  virtual Shape shape() const = 0;
  virtual Array numbers() const = 0;
  // Elements count from 0, in column-major order.
  virtual Pointer cell(std::int64_t element) const = 0;
  virtual std::vector<std::string> fields() const = 0;
  virtual Pointer field(std::int64_t element, std::size_t place) const = 0;
};

class MatFile {
 public:
  MatFile() = default;
  MatFile(const MatFile&) = delete;
  MatFile& operator=(const MatFile&) = delete;
  virtual ~MatFile() = default;

  virtual std::vector<std::string> variables() const = 0;
  /// Without `with_numbers`, only the structure may be asked for. It must not outlive the file.
  virtual MatValue::Pointer open(const std::string& variable, bool with_numbers) = 0;
};

// Each is defined only in a build that has its library.

std::unique_ptr<MatFile> open_with_matio(const std::filesystem::path& file);
/// For version 7.3, of which matio misreads the files that Python writes.
std::unique_ptr<MatFile> open_with_hdf5(const std::filesystem::path& file);

}  // namespace djist::io
