#include "report/record.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "djist/common/error.hpp"

namespace djist::report {
namespace {

TEST(ReportCsv, ReadsQuotedAndEmptyCellsByName) {
  CsvReader table("t.csv", "\xEF\xBB\xBFname,x\r\n\"a,\"\"b\"\"\nc\",1e-3\r\n\r\n,\n");
  ASSERT_TRUE(table.next());
  EXPECT_EQ(table.text(table.column("name")), "a,\"b\"\nc");
  EXPECT_EQ(table.number(table.column("x")), 1e-3);
  ASSERT_TRUE(table.next());
  EXPECT_TRUE(std::isnan(table.any_number(1)));
  EXPECT_FALSE(table.next());
}

TEST(ReportCsv, DropsALineThatIsStillBeingWritten) {
  CsvReader table("t.csv", "a,b\n1,2\n3,4");
  table.drop_unfinished_line();
  EXPECT_TRUE(table.next());
  EXPECT_FALSE(table.next());
}

TEST(ReportCsv, RefusesDamage) {
  for (const char* text : {"", "b\n1\n", "a,b\n1\n", "a\n\"1\n", "a\n1x\n", "a\nnan\n", "a\n5\n",
                           "a\n-1\n", "a\n1.5\n"}) {
    const auto read = [text] {
      CsvReader table("t.csv", text);
      while (table.next()) table.index(table.column("a"), 5);
    };
    EXPECT_THROW(read(), FileError) << text;
  }
}

}  // namespace
}  // namespace djist::report
