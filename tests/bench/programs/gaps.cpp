// Fills a log under the Markov prior with other parameters than its own, for the ablation:
//
//     gaps LOG.npy LINKS.npy OUT.npy WINDOW RIDGE MEMORY STEADINESS STEPS

#include <string>

#include "djist/io/array_file.hpp"
#include "solvers/series/coarse_copy.hpp"
#include "solvers/series/gap_model.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): a benchmark may end with the error's own text.
int main(int argc, char** argv) {
  using namespace djist;
  using namespace djist::series;
  if (argc != 9) return 2;
  auto log = std::get<Matrix<double>>(io::read_matrix(argv[1]));
  const auto links = std::get<Matrix<double>>(io::read_matrix(argv[2]));
  const inference::MarkovPrior::Parameters parameters{.window = std::stod(argv[4]),
                                                      .ridge = std::stod(argv[5]),
                                                      .memory = std::stod(argv[6]),
                                                      .steadiness = std::stod(argv[7])};
  std::vector<GapModel> models;
  std::vector<Series> copies;
  for (const auto row : log.rowwise()) {
    // The reader takes no NaN, so the script marks a gap with a vast number.
    const GapModel& model =
        models.emplace_back((row.array() > 1e299).select(gap, row.array()), parameters);
    copies.push_back(series_of(coarse_copy(model.remainder(), HUGE_VAL), log.cols()));
  }
  for (Eigen::Index v = 0; v < log.rows(); ++v) {
    std::vector<Series> heard;
    for (Eigen::Index u = 0; u < log.rows(); ++u) {
      if (links(v, u) != 0 && copies[u].size() > 0) heard.push_back(copies[u]);
    }
    log.row(v) = models[v].fill(heard, std::stoi(argv[8])).values;
  }
  io::write_matrix(argv[3], log);
}
