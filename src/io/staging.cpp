#include "io/staging.hpp"

#include <algorithm>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/io/file.hpp"

namespace djist::io {

Staging::Staging(std::filesystem::path folder)
    : folder_(std::move(folder)), path_(folder_ / ".new") {
  std::error_code ignored;
  made_folder_ = !exists(folder_, ignored);
  prepare_folder(folder_);
  remove_all(path_, ignored);
  prepare_folder(path_);
}

Staging::~Staging() {
  std::error_code ignored;
  remove_all(path_, ignored);
  if (made_folder_) remove(folder_, ignored);
}

void Staging::commit(const std::filesystem::path& last) const {
  std::vector<std::filesystem::path> names;
  for (const auto& entry : std::filesystem::directory_iterator(path_))
    names.push_back(entry.path().filename());
  std::ranges::sort(names, {}, [&](const auto& name) { return name == last; });
  for (const auto& name : names) {
    std::error_code error;
    rename(path_ / name, folder_ / name, error);
    if (error) throw FileError((folder_ / name).string(), "cannot be written: " + error.message());
  }
}

}  // namespace djist::io
