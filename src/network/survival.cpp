// Global calls that outlive the death of ranks, by MPI's extension for fault tolerance (ULFM).

#include <dlfcn.h>

#include <csignal>
#include <cstdlib>
#include <numeric>

#include "common/require.hpp"
#include "network/mpi_handle.hpp"

namespace djist {
namespace {

/// They are looked up at run time, so that a program built for Open MPI 4 can run on version 5.
struct Ulfm {
  using Agree = int (*)(MPI_Comm, int*);
  using Shrink = int (*)(MPI_Comm, MPI_Comm*);
  Agree agree = reinterpret_cast<Agree>(dlsym(RTLD_DEFAULT, "MPIX_Comm_agree"));
  Shrink shrink = reinterpret_cast<Shrink>(dlsym(RTLD_DEFAULT, "MPIX_Comm_shrink"));
};

/// The rank in `whole` of each rank of `part`.
std::vector<int> ranks_in(MPI_Comm whole, MPI_Comm part) {
  int size = 0;
  MPI_Group from = MPI_GROUP_NULL;
  MPI_Group to = MPI_GROUP_NULL;
  DJIST_MPI(MPI_Comm_size, part, &size);
  DJIST_MPI(MPI_Comm_group, part, &from);
  DJIST_MPI(MPI_Comm_group, whole, &to);
  std::vector<int> own(size);
  std::vector<int> ranks(size);
  std::iota(own.begin(), own.end(), 0);
  DJIST_MPI(MPI_Group_translate_ranks, from, size, own.data(), to, ranks.data());
  MPI_Group_free(&from);
  MPI_Group_free(&to);
  return ranks;
}

}  // namespace

void Communicator::prepare_to_survive() const {
  const Ulfm ulfm;
  const std::string library = mpi_version();
  require(uses_mpi() && library.starts_with("Open MPI") && ulfm.agree != nullptr &&
              ulfm.shrink != nullptr,
          "--survive needs the fault tolerance of Open MPI 5, but this is " + library);
  require(std::getenv("OMPI_MCA_mpi_ft_enable") != nullptr,
          "--survive needs mpirun --with-ft ulfm; launch/run.sh --survive adds that");
  // Writing to a dead rank's socket must not end this one.
  std::signal(SIGPIPE, SIG_IGN);
  handle_->survives = true;
}

void Communicator::go_on_without_the_dead() const {
  if (uses_mpi() && handle_->survives) handle_->skips_dead = true;
}

std::vector<int> Communicator::lost() const {
  return uses_mpi() ? handle_->lost : std::vector<int>();
}

bool Communicator::leads() const {
  return rank_ == 0 || std::ranges::count_if(lost(), [this](int v) { return v < rank_; }) == rank_;
}

std::vector<std::string> all_gather_from_living(Communicator::Handle& handle,
                                                const std::string& bytes) {
  const Ulfm ulfm;
  int size = 0;
  DJIST_MPI(MPI_Comm_size, handle.comm, &size);
  while (true) {
    const MPI_Comm comm = handle.living ? handle.living->comm : handle.comm;
    // A death ends every collective on its communicator, so nothing needs revoking. A second death
    // during a revocation can crash the survivors.
    std::vector<std::string> parts;
    int whole = 1;
    try {
      parts = all_gather_on(comm, bytes);
    } catch (const std::exception&) {
      whole = 0;
    }
    if (ulfm.agree(comm, &whole) == MPI_SUCCESS && whole != 0) {
      std::vector<std::string> all(size);
      handle.lost.resize(size);
      std::iota(handle.lost.begin(), handle.lost.end(), 0);
      const std::vector<int> ranks = ranks_in(handle.comm, comm);
      for (std::size_t i = 0; i < ranks.size(); ++i) {
        all[ranks[i]] = std::move(parts[i]);
        std::erase(handle.lost, ranks[i]);
      }
      return all;
    }
    MPI_Comm rest = MPI_COMM_NULL;
    check_mpi(ulfm.shrink(comm, &rest), "MPIX_Comm_shrink");
    if (ranks_in(comm, rest).size() == ranks_in(comm, comm).size()) {
      throw std::runtime_error("a global call failed, although no rank has died");
    }
    handle.living = std::make_unique<Communicator::Handle>(rest);
  }
}

}  // namespace djist
