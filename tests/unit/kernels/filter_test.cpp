#include "kernels/kernels.hpp"

#include <gtest/gtest.h>

#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

TEST(FilterPair, GivesThePlainSumsToTheLastBit) {
  Random random(1, Purpose::other);
  for (const Eigen::Index size : {1, 15, 16, 17, 50}) {
    const Matrix<double> taps = gaussian_matrix<double>(random, 2, 6);
    const Matrix<double> inputs = gaussian_matrix<double>(random, size, 6);
    std::vector<const double*> rows;
    Matrix<double> expected = Matrix<double>::Zero(size, 2);
    for (Eigen::Index j = 0; j < 6; ++j) {
      rows.push_back(&inputs(0, j));
      for (const Eigen::Index side : {0, 1}) expected.col(side) += taps(side, j) * inputs.col(j);
    }
    Matrix<double> got(size, 2);
    kernels::filter_pair(rows, taps.data(), size, &got(0, 0), &got(0, 1));
    EXPECT_TRUE(got == expected) << size;
  }
}

}  // namespace
}  // namespace djist::testing_data
