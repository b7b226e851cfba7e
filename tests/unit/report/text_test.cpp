#include "report/text.hpp"

#include <gtest/gtest.h>

namespace djist::report {
namespace {

TEST(ReportText, EscapesMarkupAndKeepsOtherCharacters) {
  EXPECT_EQ(escaped("<a b=\"c\">&'é€😀"), "&#60;a b=&#34;c&#34;&#62;&#38;&#39;é€😀");
}

TEST(ReportText, ReplacesWhatXmlForbids) {
  EXPECT_EQ(escaped("a\x01z"), "a\uFFFDz");
  EXPECT_EQ(escaped("\xC3<"), "\uFFFD&#60;");
  EXPECT_EQ(escaped("\xE2\x82"), "\uFFFD\uFFFD");
  for (const char* barred : {"\xED\xA0\x80", "\xEF\xBF\xBF", "\xE0\x80\xBC"}) {
    EXPECT_EQ(escaped(barred), "\uFFFD\uFFFD\uFFFD");
  }
}

TEST(ReportText, SlugsAreSafeFileNames) {
  EXPECT_EQ(slug("../Ring:4, m = 0.5/"), "ring-4-m-0.5");
  EXPECT_LE(slug(std::string(1000, 'a')).size(), 200U);
}

TEST(ReportText, ShortensBetweenCharacters) {
  EXPECT_EQ(shortened("ééé", 3), "ééé");
  EXPECT_EQ(shortened("éééé", 3), "éé…");
}

TEST(ReportText, WritesNumbers) {
  EXPECT_EQ(grouped(1234567.4), "1,234,567");
  EXPECT_EQ(grouped(-123), "-123");
  EXPECT_EQ(grouped(1e300), "1e300");
  EXPECT_EQ(figure_of(999.7), "1,000");
  EXPECT_EQ(figure_of(0.92149), "0.921");
  EXPECT_EQ(figure_of(6.3e-5), "6.30e-5");
  EXPECT_EQ(exact(0.1 + 0.2), "0.3");
}

TEST(ReportText, QuotesForTheShell) {
  EXPECT_EQ(shell_line({"djist", "--m=3", "a b", "it's", ""}), R"(djist --m=3 'a b' 'it'\''s' '')");
}

}  // namespace
}  // namespace djist::report
