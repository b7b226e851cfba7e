#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/common/matrix.hpp"
#include "djist/io/file.hpp"

namespace djist::io {

/// A folder that lasts as long as the object. Its name has a space, as users' do.
class Scratch {
 public:
  Scratch() {
    std::string name = testing::TempDir() + "djist io XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) throw std::runtime_error("no temporary folder");
    path_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path put(const std::string& name, std::string_view bytes) const {
    std::filesystem::create_directories((path_ / name).parent_path());
    write_file(path_ / name, bytes);
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

using Rows = std::vector<std::vector<Complex>>;

inline Rows rows_in(const AnyMatrix& matrix) {
  Rows rows(rows_of(matrix), std::vector<Complex>(cols_of(matrix)));
  std::visit(
      [&](const auto& held) {
        for (Eigen::Index i = 0; i < held.rows(); ++i) {
          for (Eigen::Index j = 0; j < held.cols(); ++j) rows[i][j] = held.coeff(i, j);
        }
      },
      matrix);
  return rows;
}

inline std::vector<Complex> values_in(const AnyVector& vector) {
  const Vector<Complex> values = to_complex(vector);
  return {values.data(), values.data() + values.size()};
}

/// Succeeds if `action` throws an InputError whose message has `piece` in it.
inline testing::AssertionResult refused(const std::function<void()>& action,
                                        const std::string& piece) {
  try {
    action();
  } catch (const InputError& error) {
    if (std::string(error.what()).find(piece) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "the message is: " << error.what();
  }
  return testing::AssertionFailure() << "it was accepted; expected: " << piece;
}

/// Whether this build has the library for such a file.
inline bool can_read(const std::string& name) {
  return (DJIST_HAS_MATIO != 0 || name.find(".mat") == std::string::npos) &&
         (DJIST_HAS_LIBZIP != 0 || name.find(".npz") == std::string::npos);
}

/// A text, and a piece of the message that must refuse it.
struct Refusal {
  std::string text;
  std::string message;
};

}  // namespace djist::io
