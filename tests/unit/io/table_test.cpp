#include "io/array/array_formats.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

Array table_from(const std::string& text, const Wanted& wanted = {}) {
  MemorySource source(text);
  return read_table(source, wanted);
}

std::vector<Complex> vector_from(const std::string& text, std::int64_t length = 0) {
  return values_in(into_vector(table_from(text, {Wanted::Kind::vector, length})));
}

TEST(Table, ReadsOneMatrixHoweverItWasSaved) {
  for (const char* text : {
           "1.5,-2,1250\n0.25,4,6\n",
           "\357\273\2771.5, -2, 1250\r\n\r\n0.25, 4, 6",
           "1.5\t-2\t1250\r0.25\t4\t6\r",
           "  1.5   -2 \t 1.25e3 # first\n% second\n  .25 +4 0.6D+01;\n",
           "1,5;-2;1250\n0,25;4;6\n;;\n",
           "1,5 -2 1250\n0,25 4 6\n",
           "\"1,5\",-2,1250\n\"0,25\",4,6\n",
           "1,5;\u22122;1.250,0\n0,25;4;6\n",
           "1.5,-2,\"1,250\"\n0.25,4,6\n",
           "sep=|\n1.5|-2|1'250\n0.25|4|\uff16\n",
           "Run 3, lab\n\na,b,c\nV,-,-\n1.5,-2,1250,\n0.25,4,6,\n",
           "\"a\nb\",c,d\n1.5,-2,1250\n0.25,4,6\n",
           ",0,1,2\n0,1.5,-2,1250\n1,0.25,4,6\n",
           "0,1,2\n1.5,-2.0,1250.0\n0.25,4.0,6.0\n",
           "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,1250\n\"2\",0.25,4,6\n",
           "# sensor readings today\n1.5 -2 1250\n0.25 4 6\n",
           "# time series data\n1.5 -2 1250\n0.25 4 6\n",
           "Sensor data 2024\n1.5 -2 1250\n0.25 4 6\n",
           "t (hours),a,b,c\n0,1.5,-2,1250\n0.5,0.25,4,6\n",
           "# id a b c\n7 1.5 -2 1250\n3 0.25 4 6\n",
           "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 1250\n\"2\" 0.25 4 6\n",
           "first,1.5,-2,1250\nsecond,0.25,4,6\n",
           ",,1.5,-2,1250\n,,0.25,4,6\n",
           "a,b,c,notes\n1.5,-2,1250,checked\n0.25,4,6,\n",
       }) {
    EXPECT_EQ(rows_in(table_from(text).values), (Rows{{1.5, -2, 1250}, {0.25, 4, 6}})) << text;
  }
}

TEST(Table, ReadsUtf16InEitherOrderWithOrWithoutAMark) {
  std::string little;
  std::string big;
  for (const char letter : std::string("1.5\t2\r\n3\t4\r\n")) {
    little += {letter, '\0'};
    big += {'\0', letter};
  }
  for (const std::string& text : {little, big, "\xff\xfe" + little, "\xfe\xff" + big}) {
    EXPECT_EQ(rows_in(table_from(text).values), (Rows{{1.5, 2}, {3, 4}}));
  }
}

TEST(Table, ReadsComplexValues) {
  for (const char* text : {"1+2i,-0.5-1e-2i,3,4i", " (1+2j)  (-5e-1+-1e-2j)  (3+0j) (0+4j)",
                           "1 + 2i   -0.5 - 0.01i  3 + 0i  0 + 4i", "1+2i;-0,5-0,01i;3;4j"}) {
    EXPECT_EQ(vector_from(text), (std::vector<Complex>{{1, 2}, {-0.5, -0.01}, 3, {0, 4}})) << text;
  }
}

TEST(Table, TellsDecimalCommasFromTwoColumns) {
  EXPECT_EQ(vector_from("y\n3,5\n-1,25\n2\n"), (std::vector<Complex>{3.5, -1.25, 2}));
  EXPECT_EQ(vector_from("3,5", 1), (std::vector<Complex>{3.5}));
  EXPECT_EQ(vector_from("3,5", 2), (std::vector<Complex>{3, 5}));
  EXPECT_EQ(vector_from("index,value\n0,7\n1,9\n"), (std::vector<Complex>{7, 9}));
  EXPECT_EQ(rows_in(table_from("3,5\n1,2\n").values), (Rows{{3, 5}, {1, 2}}));
  EXPECT_TRUE(refused([] { vector_from("0,7\n1,9\n2,4\n"); }, "ambiguous"));
}

TEST(Table, KeepsAFirstRowThatOnlyResemblesAHeader) {
  EXPECT_EQ(rows_in(table_from("0,1,2\n3,4,5.5\n").values), (Rows{{0, 1, 2}, {3, 4, 5.5}}));
  EXPECT_EQ(vector_from("0\n1.5\n2.5\n", 3), (std::vector<Complex>{0, 1.5, 2.5}));
  EXPECT_EQ(vector_from("0\n1.5\n2.5\n", 2), (std::vector<Complex>{1.5, 2.5}));
}

TEST(Table, AnIdMayRepeatBesideDecimals) {
  EXPECT_EQ(rows_in(table_from("channel a b\n1 3 0.5\n1 4 2\n").values), (Rows{{3, 0.5}, {4, 2}}));
}

TEST(Table, NamesWhatIsWrong) {
  for (const Refusal& bad : std::vector<Refusal>{
           {"", "no numbers"},
           {"a,b\n", "not a number"},
           {"1,2,3\n4,5,6\n7,8", "line 3: it has 2 cells"},
           {"1,abc,3\n4,5,6\n", "line 1: cell 2, 'abc'"},
           {"abc,2.5,3\n4,5,6\n7,8,9\n", "line 1: cell 1, 'abc'"},
           {"1.5,2\nabc,4\n", "line 1"},
           {"nan,nan\n1.5,2\n", "NaN"},
           {"#DIV/0!,1\n1.5,2\n", "line 1"},
           {"1,,3\n4,5,6\n", "cell 2 is empty"},
           {"a,b,c\n1,2,\n4,5,\n", "cell 3 is empty"},
           {"a,b\n1,oops\n4,5\n", "line 2: cell 2, 'oops'"},
           {"s1,,2\ns2,3,4\ns3,5,6\n", "line 1: cell 2 is empty"},
           {"a,1,2\nb,3,4\nTotal,4,6\n", "'Total'"},
           {"1e999 1\n", "infinite"},
           {"1,5;2.5\n", "use one mark"},
           {"1,234\t2,500\n", "ambiguous"},
           {"3,14159\n2,71828\n", "ambiguous"},
           {"\"1,2\n", "quote"},
           {"# Created by Octave\n# name: A\n1 2\n# name: y\n3 4\n", "save -v7"},
       }) {
    EXPECT_TRUE(refused([&] { table_from(bad.text); }, bad.message)) << bad.text;
  }
}

}  // namespace
}  // namespace djist::io
