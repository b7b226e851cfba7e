#include <sys/mman.h>
#include <unistd.h>

#include "fuzz_target.hpp"
#include "io/array/array_formats.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  // The reader takes a file, and one in memory spares the disk.
  static const int file = memfd_create("npz", 0);
  fuzz::require(ftruncate(file, 0) == 0 &&
                pwrite(file, data, size, 0) == static_cast<ssize_t>(size));
  return fuzz::attempt(data, size, [](std::string_view /*bytes*/) {
    const io::Workspace workspace = io::open_npz("/proc/self/fd/" + std::to_string(file));
    for (const std::string& name : workspace.names) io::into_matrix(workspace.read(name, {}));
  });
}
