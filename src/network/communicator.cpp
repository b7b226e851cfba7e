#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <numeric>

#include "djist/common/packing.hpp"
#include "djist/network/mpi.hpp"
#include "network/mpi_handle.hpp"

namespace djist {
namespace {

int count_of(std::size_t size) {
  if (size > INT_MAX) throw std::length_error("more than 2 GiB in one MPI call");
  return static_cast<int>(size);
}

/// One buffer that holds a part from each rank.
struct Parts {
  explicit Parts(std::vector<int> part_sizes)
      : sizes(std::move(part_sizes)), offsets(sizes.size()) {
    bytes.resize(count_of(std::accumulate(sizes.begin(), sizes.end(), std::size_t{0})));
    std::exclusive_scan(sizes.begin(), sizes.end(), offsets.begin(), 0);
  }

  std::vector<std::string> split() const {
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < sizes.size(); ++i)
      parts.push_back(bytes.substr(offsets[i], sizes[i]));
    return parts;
  }

  std::vector<int> sizes;
  std::vector<int> offsets;
  std::string bytes;
};

}  // namespace

void check_mpi(int code, const char* call) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw std::runtime_error(std::string(call) + " failed: " + text.data());
}

MpiSession::MpiSession() {
  // Started without mpirun, Open MPI 4 would otherwise launch a daemon, which needs ssh.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  int provided = 0;
  DJIST_MPI(MPI_Init_thread, nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  // Such a library allows no second thread, even one that never calls it.
  if (provided < MPI_THREAD_FUNNELED) omp_set_max_active_levels(0);
}

MpiSession::~MpiSession() {
  // The launcher kills all ranks once one exits with an error, so none may leave before rank 0 has
  // had its say.
  std::fflush(nullptr);
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
}

Communicator::Handle::Handle(MPI_Comm taken) : comm(taken) {
  DJIST_MPI(MPI_Comm_set_errhandler, comm, MPI_ERRORS_RETURN);
}

Communicator::Handle::~Handle() {
  int finalized = 0;
  MPI_Finalized(&finalized);
  if (finalized == 0 && comm != MPI_COMM_WORLD) MPI_Comm_free(&comm);
}

Communicator::Communicator(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {
  DJIST_MPI(MPI_Comm_rank, handle_->comm, &rank_);
  DJIST_MPI(MPI_Comm_size, handle_->comm, &size_);
}

Communicator Communicator::world() {
  return Communicator(std::make_shared<Handle>(MPI_COMM_WORLD));
}

Communicator Communicator::in_process(int nodes) {
  Communicator only;
  only.held_ = nodes;
  return only;
}

const Communicator::Handle& Communicator::handle() const {
  if (!uses_mpi()) throw std::logic_error("this needs ranks that MPI has started");
  return *handle_;
}

bool Communicator::allows_threads() const {
  int level = MPI_THREAD_FUNNELED;
  if (uses_mpi()) DJIST_MPI(MPI_Query_thread, &level);
  return level >= MPI_THREAD_FUNNELED;
}

Communicator duplicate_communicator(MPI_Comm comm) {
  if (comm == MPI_COMM_NULL)
    throw InputError("the communicator is MPI_COMM_NULL: this rank is not in it");
  MPI_Comm copy = MPI_COMM_NULL;
  DJIST_MPI(MPI_Comm_dup, comm, &copy);
  return Communicator(std::make_shared<Communicator::Handle>(copy));
}

Communicator Communicator::split(int colour) const {
  MPI_Comm part = MPI_COMM_NULL;
  DJIST_MPI(MPI_Comm_split, handle().comm, colour, rank_, &part);
  return Communicator(std::make_shared<Handle>(part));
}

std::vector<std::string> Communicator::gather(const std::string& bytes) const {
  if (!uses_mpi() || handle_->skips_dead) return all_gather(bytes);
  const int size = count_of(bytes.size());
  std::vector<int> sizes(rank_ == 0 ? size_ : 0);
  DJIST_MPI(MPI_Gather, &size, 1, MPI_INT, sizes.data(), 1, MPI_INT, 0, handle_->comm);
  Parts parts(std::move(sizes));
  DJIST_MPI(MPI_Gatherv, bytes.data(), size, MPI_BYTE, parts.bytes.data(), parts.sizes.data(),
            parts.offsets.data(), MPI_BYTE, 0, handle_->comm);
  return parts.split();
}

std::vector<std::string> all_gather_on(MPI_Comm comm, const std::string& bytes) {
  const int size = count_of(bytes.size());
  int ranks = 0;
  DJIST_MPI(MPI_Comm_size, comm, &ranks);
  std::vector<int> sizes(ranks);
  DJIST_MPI(MPI_Allgather, &size, 1, MPI_INT, sizes.data(), 1, MPI_INT, comm);
  Parts parts(std::move(sizes));
  if (!parts.bytes.empty()) {
    DJIST_MPI(MPI_Allgatherv, bytes.data(), size, MPI_BYTE, parts.bytes.data(), parts.sizes.data(),
              parts.offsets.data(), MPI_BYTE, comm);
  }
  return parts.split();
}

std::vector<std::string> Communicator::all_gather(const std::string& bytes) const {
  if (!uses_mpi()) return {bytes};
  return handle_->skips_dead ? all_gather_from_living(*handle_, bytes)
                             : all_gather_on(handle_->comm, bytes);
}

std::string Communicator::broadcast(std::string bytes) const {
  if (!uses_mpi()) return bytes;
  if (handle_->skips_dead) {
    std::vector<std::string> all = all_gather(bytes);
    int first = 0;
    while (std::ranges::binary_search(handle_->lost, first)) ++first;
    return std::move(all[first]);
  }
  int size = count_of(bytes.size());
  DJIST_MPI(MPI_Bcast, &size, 1, MPI_INT, 0, handle_->comm);
  bytes.resize(size);
  DJIST_MPI(MPI_Bcast, bytes.data(), size, MPI_BYTE, 0, handle_->comm);
  return bytes;
}

std::vector<double> Communicator::sum(const std::vector<double>& values) const {
  if (!uses_mpi()) return values;
  if (handle_->skips_dead) {
    std::vector<double> total(values.size());
    for (const std::string& bytes : all_gather(pack(values))) {
      if (bytes.empty()) continue;
      std::ranges::transform(total, unpack<std::vector<double>>(bytes), total.begin(), std::plus());
    }
    return total;
  }
  std::vector<double> total(rank_ == 0 ? values.size() : 0);
  DJIST_MPI(MPI_Reduce, values.data(), total.data(), count_of(values.size()), MPI_DOUBLE, MPI_SUM,
            0, handle_->comm);
  return total;
}

void Communicator::together(const std::function<void()>& work) const {
  if (!uses_mpi()) return work();
  // The first character tells the kind of error.
  constexpr char bad_input = 'i';
  constexpr char internal = 'f';
  std::string error;
  try {
    work();
  } catch (const InputError& caught) {
    error = bad_input + std::string(caught.what());
  } catch (const std::bad_alloc&) {
    error = bad_input + std::string("the problem does not fit in this host's memory");
  } catch (const std::exception& caught) {
    error = internal + std::string(caught.what());
  }
  const std::vector<std::string> errors = all_gather(error);
  const auto first = std::ranges::find_if(errors, [](const auto& text) { return !text.empty(); });
  if (first == errors.end()) return;
  std::string text = first->substr(1);
  if (std::ranges::count(errors, *first) < size_) {
    text = "node " + std::to_string(first - errors.begin()) + ": " + text;
  }
  if (first->front() == bad_input) throw InputError(text);
  throw SharedFailure(text);
}

void Communicator::for_each_node(const std::function<void(int)>& work) const {
  if (uses_mpi()) return together([&work] { work(0); });
  for (int node = 0; node < held_; ++node) on_node(node, [&] { work(node); });
}

std::vector<std::string> Communicator::all_gather_nodes(std::vector<std::string> own) const {
  return uses_mpi() ? all_gather(own.front()) : std::move(own);
}

void Communicator::abort(int status) const {
  if (uses_mpi()) MPI_Abort(handle_->comm, status);
  std::_Exit(status);
}

bool mpi_is_running() {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

std::string host_name() {
  std::array<char, MPI_MAX_PROCESSOR_NAME> name{};
  if (!mpi_is_running()) {
    return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "";
  }
  int length = 0;
  DJIST_MPI(MPI_Get_processor_name, name.data(), &length);
  return name.data();
}

std::string mpi_version() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  DJIST_MPI(MPI_Get_library_version, text.data(), &length);
  std::string line = text.data();
  line = line.substr(0, line.find_first_of(",\n"));
  std::replace(line.begin(), line.end(), '\t', ' ');
  return line;
}

void mark_solve(bool running) { MPI_Pcontrol(running ? 1 : 0); }

}  // namespace djist
