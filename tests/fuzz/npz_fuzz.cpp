#include "fuzz_target.hpp"
#include "io/array/array_formats.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  return fuzz::attempt(data, size, [](std::string_view bytes) {
    const auto workspace = io::open_npz_in_memory(bytes);
    for (const std::string& name : workspace->names()) io::into_matrix(workspace->read(name, {}));
  });
}
