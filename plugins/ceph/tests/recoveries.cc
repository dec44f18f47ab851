// Reads and recovers through the plugin, with the calls that an OSD makes. Argument: the plugin's folder.
#include <algorithm>
#include <bitset>

#include "host.h"

using namespace ceph;

static std::string directory;

static Code code_for(const std::string &words) {
    Code code = make_code("regrow", directory, words, std::cerr);
    EXPECT(code);
    return code;
}

// The OSD learns the length of all replies from the plugin's answer for the first.
static void decode_replies(const Code &code, const Chunks &stored, const Shards &want, const Reads &replies) {
    Reads answer;
    EXPECT(code->minimum_to_decode(want, sources(replies), &answer) == 0);
    for (const auto &[shard, runs] : answer) EXPECT(runs == replies.at(shard));
    Chunks decoded;
    EXPECT(code->decode(want, fetch(code, stored, replies), &decoded, stored.at(0).length()) == 0);
    for (int shard : want) EXPECT(decoded[shard].contents_equal(stored.at(shard)));
}

// Returns the chunks' worth that the recovery read. The shards in `unreadable` seem available, but fail when read.
static double recover(const Code &code, const Chunks &stored, const Shards &want, Shards available, const Shards &unreadable = {}) {
    Reads asked, replies;
    EXPECT(code->minimum_to_decode(want, available, &asked) == 0);
    for (;;) {
        for (const auto &[shard, runs] : asked) {
            EXPECT(available.count(shard));
            if (unreadable.count(shard)) {
                available.erase(shard);
            } else {
                replies.emplace(shard, runs);
            }
        }
        Reads ignored;
        if (code->minimum_to_decode(want, sources(replies), &ignored) == 0) break;
        EXPECT(!unreadable.empty());
        asked.clear();
        EXPECT(code->minimum_to_decode(want, available, &asked) == 0);
        for (auto &[shard, runs] : asked) runs = {{0, code->get_sub_chunk_count()}};
    }
    decode_replies(code, stored, want, replies);
    double bytes = 0;
    for (const auto &[shard, reply] : fetch(code, stored, replies)) bytes += reply.length();
    return bytes / stored.at(0).length();
}

static void every_loss(const std::string &words) {
    const Code code = code_for(words);
    const unsigned k = code->get_data_chunk_count(), all = (1u << code->get_chunk_count()) - 1;
    const bufferlist data = noise(5001);
    const Chunks stored = encoded(code, data);
    for (unsigned alive = 0; alive <= all; alive++) {
        Reads reads;
        const int status = code->minimum_to_decode(first_shards(k), shards_in(alive), &reads);
        EXPECT(status == (std::bitset<32>(alive).count() < k ? -EIO : 0));
        if (status != 0) continue;
        bufferlist read, start;
        EXPECT(code->decode_concat(fetch(code, stored, reads), &read) == 0);
        start.substr_of(read, 0, data.length());
        EXPECT(start.contents_equal(data));
        for (unsigned want = 1; want <= all; want++) {
            if (std::bitset<32>(want & alive).count() <= 1) EXPECT(recover(code, stored, shards_in(want), shards_in(alive)) <= k);
        }
    }
}

static double traffic(const std::string &words, const Shards &lost, const Shards &down = {}) {
    const Code code = code_for(words);
    return recover(code, encoded(code, noise(1 << 16)), lost, without(without(first_shards(code->get_chunk_count()), lost), down));
}

// Backfill copies shards that still exist. If one cannot be read, the OSD retries with whole chunks of the others.
static void failed_copies(const std::string &words) {
    const Code code = code_for(words);
    const int k = code->get_data_chunk_count(), n = code->get_chunk_count();
    const Chunks stored = encoded(code, noise(1 << 16));
    const Shards all = first_shards(n);
    for (int shard = 0; shard < n; shard++) {
        const int next = (shard + 1) % n;
        const double usual = recover(code, stored, {shard}, without(all, {shard}));
        EXPECT(recover(code, stored, {shard}, all) == 1);
        EXPECT(recover(code, stored, {shard}, all, {shard}) == k);
        EXPECT(recover(code, stored, {shard}, all, {shard, next}) == k);
        EXPECT(recover(code, stored, {shard, next}, all, {shard, next}) == k);
        EXPECT(recover(code, stored, {shard, next}, without(all, {next}), {shard}) == k);
        // A retry that fails too must not change the answer for the next object.
        Reads none;
        for (int call = 0; call < 2; call++) EXPECT(code->minimum_to_decode({shard}, {}, &none) == -EIO);
        EXPECT(recover(code, stored, {shard}, without(all, {shard})) == usual);
    }
}

static void coupled_traffic() {
    const std::string ten_four = "family=coupled k=10 m=4 sub-chunk-repair=true ";
    for (int shard = 0; shard < 14; shard++) {
        EXPECT(traffic(ten_four + "rows=256", {shard}) == 3.25);
        // Where a shard has a sibling, that sends more than the other helpers.
        EXPECT(traffic(ten_four + "rows=64", {shard}) == (shard < 10 ? 3.25 : 10));
        EXPECT(traffic(ten_four + "rows=16", {shard}) == (shard < 2 ? 3.25 : 10));
        // On the fifth corner, helpers would have to add rows.
        EXPECT(traffic(ten_four + "s=4 digits=3 corners=5", {shard}) == (shard < 11 ? 3.25 : 10));
        const int other = (shard + 5) % 14;
        EXPECT(traffic(ten_four + "rows=64", {shard}, {other}) <= 10);
        EXPECT(traffic(ten_four + "rows=64", {shard, other}) <= 10);
    }
    for (int shard = 0; shard < 6; shard++) {
        // One shard stays idle.
        EXPECT(traffic("family=coupled k=3 m=3 s=2 digits=3 sub-chunk-repair=true", {shard}) == 2);
    }
    EXPECT(traffic("family=coupled k=10 m=4 rows=64", {0}) == 10);
}

static void clay_traffic() {
    const std::string ten_four = "family=clay k=10 m=4 sub-chunk-repair=true";
    for (int shard = 0; shard < 14; shard++) EXPECT(traffic(ten_four, {shard}) == 3.25);
    // Shards 0 to 3 are a group. Ceph's Clay reads 10 in all of these cases.
    EXPECT(traffic(ten_four, {2, 3}) == 6 && traffic(ten_four, {2}, {3}) == 6);
    EXPECT(traffic(ten_four, {3, 4}) == 10 && traffic(ten_four, {3}, {4}) == 10);
    EXPECT(traffic("family=clay k=10 m=4", {0}) == 10);
}

static void wrong_lengths() {
    const Code code = code_for("family=zigzag k=4 m=2 d=5 sub-chunk-repair=true");
    const Chunks stored = encoded(code, noise(4096));
    Reads reads;
    EXPECT(code->minimum_to_decode({0}, {1, 2, 3, 4, 5}, &reads) == 0);
    const Chunks parts = fetch(code, stored, reads);
    Chunks mixed = parts, few = parts, beyond = parts, decoded;
    mixed[3] = stored.at(3);
    few.erase(5);
    beyond[6] = parts.at(1);
    for (const Chunks &chunks : {mixed, few, beyond, Chunks()}) EXPECT(code->decode({0}, chunks, &decoded, 1024) < 0);
    for (int chunk_size : {256, 1000, 2048}) EXPECT(code->decode({0}, parts, &decoded, chunk_size) < 0);
    EXPECT(code->decode({4}, fetch(code, stored, {{0, {{0, 8}}}, {1, {{0, 8}}}, {2, {{0, 8}}}, {3, {{0, 8}}}}), &decoded, 1024) < 0);
    bufferlist data;
    EXPECT(code->decode_concat(mixed, &data) < 0 && data.length() == 0 && decoded.empty());
    mixed[0] = stored.at(0);
    EXPECT(code->encode_chunks({}, &mixed) < 0);
}

int main(int count, char **arguments) {
    EXPECT(count == 2);
    directory = arguments[1];
    wrong_lengths();
    for (const char *words : {"k=3 m=2", "k=3 m=3 s=2", "family=subset k=3 m=3 coop=2:4 sets=0+1", "family=access k=3 m=3 s=2",
                              "family=coupled k=3 m=2", "family=clay k=3 m=2", "family=reed-solomon k=3 m=2 matrix=jerasure"}) {
        every_loss(words);
    }
    for (const std::string words : {"family=access k=2 m=4 s=2", "family=access k=3 m=4 s=2 field=16", "family=zigzag k=3 m=3 d=4",
                                    "family=zigzag k=1 m=2 d=2", "family=coupled k=4 m=2 rows=8", "family=coupled k=4 m=3 rows=9",
                                    "family=coupled k=3 m=3 s=2 digits=3 field=16", "family=coupled k=2 m=4 s=3 digits=1",
                                    "family=coupled k=2 m=4 s=2 digits=2 corners=3", "family=clay k=4 m=2", "family=clay k=2 m=3",
                                    "family=clay k=3 m=4 d=5", "family=clay k=4 m=3 matrix=backblaze"}) {
        every_loss(words + " sub-chunk-repair=true");
    }
    for (const std::string words : {"family=zigzag k=4 m=2 d=5", "family=access k=4 m=4 s=2", "family=coupled k=10 m=4 rows=64",
                                    "family=clay k=10 m=4"}) {
        failed_copies(words + " sub-chunk-repair=true");
    }
    EXPECT(traffic("family=zigzag k=4 m=2 d=5", {1}) == 4);
    EXPECT(traffic("family=zigzag k=4 m=2 d=5 sub-chunk-repair=true", {1}) == 2.5);
    EXPECT(traffic("family=access k=4 m=4 s=2 sub-chunk-repair=true", {1, 5}) == 3);
    coupled_traffic();
    clay_traffic();
    std::cout << "the plugin recovers every loss, and refuses wrong lengths\n";
}
