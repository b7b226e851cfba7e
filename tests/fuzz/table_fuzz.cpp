#include "fuzz_target.hpp"
#include "io/array/array_formats.hpp"
#include "io/graph/graph_formats.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  return fuzz::attempt(data, size, [](std::string_view bytes) {
    io::MemorySource source(bytes);
    const auto kind = static_cast<io::Wanted::Kind>(bytes.size() % 5);
    const io::Wanted wanted{.kind = kind,
                            .gaps = {bytes.size() % 2 == 0},
                            .columns = bytes.size() % 7 == 0 ? "a,1-2" : ""};
    io::Array array = io::read_table(source, wanted);
    fuzz::require(array.row_names.empty() || std::ssize(array.row_names) == array.shape[0]);
    fuzz::require(array.column_names.empty() || std::ssize(array.column_names) == array.shape[1]);
    io::positions_from_array(std::move(array));
  });
}
