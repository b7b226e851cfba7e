#include "djist/io/recording.hpp"

#include "djist/io/graph_file.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

Recording recording_from(const std::string& text, RecordingRequest request = {}) {
  const Scratch scratch;
  request.file = scratch.put("recording.csv", text);
  return read_recording(request);
}

TEST(Recording, FindsTheSensorsAndLeavesOutTheTimes) {
  for (const char* text : {
           "time,7,12\n0.0,1.5,4\n0.5,2,5\n1.0,1,6\n",
           "# t 7 12\n0 1.5 4\n1 2 5\n2 1 6\n",
           "Zeit;7;12\n01.03.2024 10:00;1,5;4\n01.03.2024 10:05;2;5\n01.03.2024 10:10;1;6\n",
           "time 7 12\n2024-03-01 10:00 1.5 4\n2024-03-01 10:05 2 5\n2024-03-01 10:10 1 6\n",
           "sensor,a,b,c\n7,1.5,2,1\n12,4,5,6\n",
       }) {
    const Recording recording = recording_from(text);
    EXPECT_EQ(recording.ids, (std::vector<std::string>{"7", "12"})) << text;
    ASSERT_EQ(recording.signals.size(), 2U) << text;
    EXPECT_EQ(values_in(recording.signals[0]), (std::vector<Complex>{1.5, 2, 1})) << text;
  }
}

TEST(Recording, TakesEverySensorAndNoCounter) {
  const auto logged = [](const std::string& header, bool counter_first) {
    std::string text = header + "\n";
    for (int row = 0; row < 10; ++row) {
      const std::string time = "10:0" + std::to_string(row);
      const std::string record = std::to_string(500 + row);
      text.append(counter_first ? record : time).append(",").append(counter_first ? time : record);
      text.append(",20.").append(std::to_string(row)).append(",7,ERR\n");
    }
    return recording_from(text);
  };
  const Recording recording = logged("TIMESTAMP,RECORD,t_in,MS_1,broken", false);
  EXPECT_EQ(recording.ids, (std::vector<std::string>{"t_in", "MS_1"}));
  EXPECT_EQ(recording.left_out,
            (std::vector<std::string>{"the column 'TIMESTAMP'", "the column 'RECORD'",
                                      "the column 'broken'"}));
  EXPECT_EQ(logged("#,Date Time,a,b,c", true).ids, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(recording_from("time,0.0,0.1,0.2,0.3\na,1,5,2,6\nb,3,7,4,8\n").ids,
            (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(recording_from("0,1,2\n900,20,31\n7,22,30\n", {{}, Layout::columns}).left_out.size(),
            1U);
}

using Names = std::vector<std::string>;

TEST(Recording, LeavesOutCountersAndEmptyColumnsWhereverTheyStand) {
  std::string text = "time,steps,wraps,event,b,Packet,end\n";
  for (int row = 0; row < 40; ++row) {
    const int count = row + (row > 20 ? 3 : 0);
    text += "10:" + std::to_string(10 + row) + "," + std::to_string(row * row) + "," +
            std::to_string(count % 8) + ".0,,1.5," + std::to_string(2 * count) + ",\n";
  }
  const Recording recording = recording_from(text);
  EXPECT_EQ(recording.ids, (Names{"steps", "b"}));
  EXPECT_EQ(
      recording.left_out,
      (Names{"the column 'time'", "the column 'wraps' (a counter)", "the column 'event' (empty)",
             "the column 'Packet' (a counter)", "the column 'end' (empty)"}));
  EXPECT_EQ(recording_from(text, {.file = {}, .columns = "wraps"}).ids, Names{"wraps"});
}

TEST(Recording, TakesTheChosenColumnsWhateverTheOthersHold) {
  const auto take = [](const std::string& text, const std::string& columns) {
    return recording_from(text, {.file = {}, .columns = columns});
  };
  const std::string text = "time,\"T, in\",7,state,c\n0,1.5,4,3,8\n1,2,5,low,9\n2,1,6,2,7\n";
  EXPECT_TRUE(refused([&] { take(text, ""); }, "'low'"));
  const Recording chosen = take(text, "C,T, in,7");
  EXPECT_EQ(chosen.ids, (Names{"c", "T, in", "7"}));
  EXPECT_EQ(values_in(chosen.signals.at(0)), (std::vector<Complex>{8, 9, 7}));
  EXPECT_EQ(take(text, "1-2,4").ids, (Names{"T, in", "7", "c"}));
  EXPECT_TRUE(refused([&] { take(text, "d"); }, "columns are 0 to 4: time"));
  EXPECT_TRUE(refused([&] { take(text, "c,4"); }, "twice"));
  EXPECT_TRUE(refused([&] { take(text, "state"); }, "'low'"));
  EXPECT_EQ(take("a,1,5\nb,3,7\nc,2,9\n", "2,a").ids, (Names{"c", "a"}));
  const Recording numbered = recording_from(
      "0,1,2\n9,4,3\n7,2,6\n", {.file = {}, .layout = Layout::columns, .columns = "1"});
  EXPECT_EQ(values_in(numbered.signals.at(0)), (std::vector<Complex>{4, 2}));
}

TEST(Recording, ALabelMayLookLikeAComment) {
  EXPECT_EQ(recording_from("a,1,5,2\n#2 east,3,7,4\n\"the \"\"old\"\" mast\",2,2,8\n").ids,
            (Names{"a", "#2 east", "the \"old\" mast"}));
  EXPECT_EQ(recording_from("#1;1,5;5\n#2;3;7\n").ids, (Names{"#1", "#2"}));
  EXPECT_EQ(recording_from("#1 1.5 5\nb 3 7\n").ids, (Names{"#1", "b"}));
  EXPECT_EQ(recording_from("4,5,2\n#2,3,7\n6,1,8\n").signals.size(), 2U);
  EXPECT_EQ(recording_from("a,1,5\nb,2,8\n%RH,3,7\n").left_out,
            Names{"the row 'RH', which is marked as a comment"});
}

TEST(Recording, ARowOfEmptyCellsIsAGap) {
  const RecordingRequest request{.file = {}, .allow_gaps = true};
  for (const char delimiter : {',', '\t', '|'}) {
    std::string text = "a,b\n,\n1.5,4\n,\n2,\n3,6\n,\n";
    std::ranges::replace(text, ',', delimiter);
    const auto b = std::get<Vector<double>>(recording_from(text, request).signals.at(1));
    ASSERT_EQ(b.size(), 5) << text;
    EXPECT_EQ(b.array().isNaN().count(), 3);
    EXPECT_EQ(b[4], 6);
  }
  EXPECT_EQ(recording_from("a\n1.5\n\n2\n", request).left_out,
            Names{"1 blank line (write NaN for a gap)"});
  EXPECT_TRUE(refused([&] { recording_from("a\n1.5\ninf\n2\n", request); }, "infinite"));
}

TEST(Recording, TimesMayWrapOrRunBackwards) {
  for (const int step : {1, -1}) {
    std::string text = "time a b\n";
    for (int row = 0; row < 20; ++row) text += std::to_string((50 + step * row) % 60) + " 1.5 2\n";
    EXPECT_EQ(recording_from(text).ids, (std::vector<std::string>{"a", "b"})) << step;
  }
}

TEST(Recording, RefusesOneRowForEachSensorAndTime) {
  EXPECT_TRUE(refused([] { recording_from("time,sensor,value\n0,a,1.5\n0,b,2\n1,a,3\n1,b,4\n"); },
                      "pivot"));
}

TEST(Recording, TheFirstSensorMayStartLate) {
  const std::string text = "time,a,b\n10:00,,4\n10:01,,5\n10:02,,6\n10:03,4,7\n";
  EXPECT_EQ(values_in(recording_from(text, {.file = {}, .start = 3}).signals.at(0)),
            std::vector<Complex>{4});
}

TEST(Recording, AllowsGapsOnlyOutsideTheWindow) {
  const std::string text = "time,a,b\n10:00,,4\n10:01,2,5\n10:02,3,6\n10:03,4,NaN\n";
  EXPECT_TRUE(refused([&] { recording_from(text); }, "sample 0 of sensor 'a'"));
  const Recording window = recording_from(text, {.file = {}, .start = 1, .length = 2});
  EXPECT_EQ(values_in(window.signals.at(1)), (std::vector<Complex>{5, 6}));
  EXPECT_TRUE(refused([&] { recording_from(text, {.file = {}, .length = 5}); }, "4 samples"));
}

TEST(Recording, AsksWhenAnUnlabelledColumnMayBeTimes) {
  const std::string text = "0 5 1\n1 3 2\n2 8 1\n3 1 7\n";
  EXPECT_TRUE(refused([&] { recording_from(text); }, "--layout"));
  EXPECT_EQ(recording_from("T a b\n" + text).ids, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(recording_from(text, {{}, Layout::rows}).signals.size(), 4U);
  EXPECT_EQ(recording_from(text, {{}, Layout::columns}).signals.size(), 3U);
  EXPECT_EQ(values_in(recording_from(text, {{}, Layout::time_first}).signals.at(0)),
            (std::vector<Complex>{5, 3, 8, 1}));
}

TEST(Recording, RenumbersAGraphToFollowTheSensors) {
  const Graph graph{.nodes = 3, .edges = {{0, 1}}, .ids = {"gate", "lab", "roof"}};
  EXPECT_EQ(align_graph(graph, {"roof", "lab", "gate"}).edges, (std::vector<Edge>{{1, 2}}));
  EXPECT_TRUE(refused([&] { align_graph(graph, {"roof", "lab", "hall"}); }, "gate"));
}

}  // namespace
}  // namespace djist::io
