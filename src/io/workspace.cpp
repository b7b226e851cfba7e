#include "io/workspace.hpp"

#include "io/failure.hpp"
#include "io/npy.hpp"

namespace djist::io {

std::unique_ptr<Workspace> open_workspace(const std::filesystem::path& /*file*/) {
  throw FormatError("only .npy files can be read");
}

ArrayPath ArrayPath::parse(const std::filesystem::path& path) { return {path}; }
std::filesystem::path ArrayPath::text() const { return file; }

Array read_array(const ArrayPath& path, const Wanted& /*wanted*/) {
  FileSource source(path.file);
  return read_npy(source);
}

}  // namespace djist::io
