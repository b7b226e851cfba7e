#include "djist/io/file.hpp"

#include <unistd.h>

#include <system_error>

#include "common/require.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace djist::io {

std::string read_file(const std::filesystem::path& file) {
  return naming(file, [&] {
    FileSource source(file);
    require_memory(static_cast<double>(source.size()));
    return source.head(source.size());
  });
}

void write_file(const std::filesystem::path& file, std::string_view bytes) {
  OutputFile output(file);
  output.write(bytes);
  output.commit();
}

void prepare_folder(const std::filesystem::path& folder) {
  std::error_code error;
  std::error_code ignored;
  std::filesystem::create_directories(folder, error);
  if (!std::filesystem::is_directory(folder, ignored)) {
    throw FileError(folder.string(), std::filesystem::exists(folder, ignored)
                                         ? "it is a file, not a folder"
                                         : "the folder cannot be created: " + error.message());
  }
  std::string probe = (folder / ".probe-XXXXXX").string();
  const int descriptor = ::mkstemp(probe.data());
  const bool written = descriptor >= 0 && ::write(descriptor, "\n", 1) == 1;
  const std::string reason = system_reason();
  if (descriptor >= 0) {
    ::close(descriptor);
    ::unlink(probe.c_str());
  }
  if (!written) throw FileError(folder.string(), "the folder cannot be written: " + reason);
}

void remove_file(const std::filesystem::path& file) {
  std::error_code error;
  std::filesystem::remove(file, error);
  if (error) throw FileError(file.string(), "cannot be removed: " + error.message());
}

void refuse_to_replace_input(const std::filesystem::path& file,
                             const std::vector<std::filesystem::path>& inputs) {
  std::error_code either_is_absent;
  for (const std::filesystem::path& input : inputs) {
    require(!equivalent(file, ArrayPath::parse(input).file, either_is_absent), file,
            "it is an input of this command, and would be replaced; choose another --out");
  }
}

}  // namespace djist::io
