#include "io/graph/graph_formats.hpp"

#include "support.hpp"

namespace djist::io {
namespace {

LinkTable links_from(const std::string& text, double start = 0) {
  return parse_links("links", text, 3, {}, start);
}

TEST(LinkFile, ReadsOneTableHoweverItWasSaved) {
  for (const char* text : {
           "0 1 0.25 0.002\n",
           "source,target,delivery,delay\n0,1,0.25,0.002\n",
           "Links\ndst;src;PDR;Delay (ms)\n1;0;0,25;2\n",
           "from\tto\tloss\tlatency_ms\tnote\r\n0\t1\t75%\t2\twall\r\n",
       }) {
    const LinkTable links = links_from(text);
    EXPECT_EQ(links.at(0, 1, 5).delivery, 0.25) << text;
    EXPECT_EQ(links.at(0, 1, 5).delay_seconds, 0.002) << text;
    EXPECT_EQ(links.at(1, 0, 5).delivery, 1) << text;
  }
}

TEST(LinkFile, ARowHoldsFromItsTimeUntilTheNext) {
  const LinkTable links = links_from("source,target,delivery,time\n0,1,0.5,30\n0,1,0,12\n", 10);
  EXPECT_EQ(links.at(0, 1, 1.9).delivery, 1);
  EXPECT_EQ(links.at(0, 1, 2).delivery, 0);
  EXPECT_EQ(links.at(0, 1, 20).delivery, 0.5);
  EXPECT_TRUE(links.can_lose(1, 0));
  EXPECT_FALSE(links.can_lose(1, 2));
}

TEST(LinkFile, ATraceGivesTheMeanOverChannelsAndLeavesOutZeros) {
  const LinkTable links = links_from(
      "{\"channels\": [11, 12]}\n"
      "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
      "2018-01-11T23:59:00.0,0,1,11,-70,1.0,10\n"
      "2018-01-11T23:59:10.0,0,1,12,-70,0.5,10\n"
      "2018-01-11T23:59:20.0,1,0,12,-70,0.5,10\n"
      "2018-01-12T00:09:00.0,0,2,11,-70,0.5,10\n");
  EXPECT_EQ(links.at(0, 1, 599).delivery, 0.75);
  EXPECT_EQ(links.at(0, 1, 600).delivery, 0.25);
  EXPECT_EQ(links.at(1, 0, 0).delivery, 0.25);
  EXPECT_EQ(links.at(2, 0, 600).delivery, 0);
  // Node 2 hears node 0, but is never heard.
  EXPECT_EQ(links.edges(), (std::vector<Edge>{{0, 1}}));
}

TEST(LinkFile, NamesTheFaultAndItsLine) {
  for (const Refusal& refusal : std::vector<Refusal>{
           {"0 1 0.5\n1 0 50\n", "line 2"},
           {"0 3 0.5\n", "is not a node"},
           {"0 1\n", "source, target, delivery"},
           {"source,target,weight\n0,1,1\n", "no column is headed delivery"},
           {"0 1 0.5\n0 1 0.6\n", "listed twice"},
           {"0 1 0.5 -1\n", "not a time"},
           {"source,target,pdr\n", "no link"},
       }) {
    EXPECT_TRUE(refused([&] { links_from(refusal.text); }, refusal.message)) << refusal.text;
  }
}

}  // namespace
}  // namespace djist::io
