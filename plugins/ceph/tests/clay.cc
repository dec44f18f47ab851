// family=clay beside Ceph's own Clay: the same chunks and the same reads, and each recovers what the other wrote.
// Arguments: our plugin's folder, and Ceph's.
#include <algorithm>

#include "host.h"

using namespace ceph;

static std::string our_directory, cephs_directory;

struct Shape {
    int k, m, d;

    int n() const { return k + m; }
    int group_size() const { return d - k + 1; }
    // Zero shards between the data and the parity fill the groups up.
    int group_of(int shard) const { return (shard < k ? shard : shard + (group_size() - n() % group_size()) % group_size()) / group_size(); }
    std::string words() const { return "k=" + std::to_string(k) + " m=" + std::to_string(m) + " d=" + std::to_string(d); }
};

static Code our_code(const Shape &shape, const std::string &more_words) {
    Code code = make_code("regrow", our_directory, "family=clay " + shape.words() + " " + more_words, std::cerr);
    EXPECT(code);
    return code;
}

// Ceph's Clay keeps working buffers of the first length that it meets, so each length needs a new one.
static Code cephs_code(const Shape &shape) {
    Code code = make_code("clay", cephs_directory, shape.words(), std::cerr);
    EXPECT(code);
    return code;
}

static Reads reads_for(const Code &code, const Shards &want, const Shards &available) {
    Reads reads;
    EXPECT(code->minimum_to_decode(want, available, &reads) == 0);
    return reads;
}

// Ceph's Clay may write to its inputs, so it gets copies.
static void expect_recovery(const Code &code, const Chunks &stored, const Shards &want, const Reads &reads) {
    Chunks fetched = fetch(code, stored, reads), decoded;
    for (auto &[shard, chunk] : fetched) chunk.rebuild();
    EXPECT(code->decode(want, fetched, &decoded, stored.at(0).length()) == 0);
    for (int shard : want) EXPECT(decoded[shard].contents_equal(stored.at(shard)));
}

static void same_geometry(const Shape &shape) {
    const Code cephs = cephs_code(shape);
    for (const Code &ours : {our_code(shape, ""), our_code(shape, "sub-chunk-repair=true")}) {
        EXPECT(ours->get_sub_chunk_count() == cephs->get_sub_chunk_count());
        const unsigned stripe = shape.k * cephs->get_chunk_size(1);
        for (unsigned len : {1u, stripe - 1, stripe, stripe + 1, 4096u * shape.k, (256u << 10) * shape.k, 4u << 20, 10'000'019u}) {
            EXPECT(ours->get_chunk_size(len) == cephs->get_chunk_size(len));
        }
    }
}

// Runs of m shards all round the stripe, and some chosen at random.
static std::vector<Shards> losses(const Shape &shape) {
    std::vector<Shards> all;
    std::mt19937 random(shape.n());
    for (int first = 0; first < shape.n(); first += 2) {
        Shards run, chosen;
        for (int at = 0; at < shape.m; at++) run.insert((first + at) % shape.n()), chosen.insert(random() % shape.n());
        all.insert(all.end(), {run, chosen});
    }
    return all;
}

static void decodes(const Shape &shape, const Code &reader, const Chunks &stored, const bufferlist &data) {
    for (const Shards &lost : losses(shape)) {
        const Shards alive = without(first_shards(shape.n()), lost);
        expect_recovery(reader, stored, lost, reads_for(reader, lost, alive));
        bufferlist read, start;
        EXPECT(reader->decode_concat(fetch(reader, stored, reads_for(reader, first_shards(shape.k), alive)), &read) == 0);
        start.substr_of(read, 0, data.length());
        EXPECT(start.contents_equal(data));
    }
}

// With all other shards up, and, if the code can spare one, without the first shard of another group.
static std::vector<Shards> helper_choices(const Shape &shape, int lost) {
    const Shards others = without(first_shards(shape.n()), {lost});
    if (shape.d == shape.n() - 1) return {others};
    const auto spare = std::find_if(others.begin(), others.end(), [&](int shard) { return shape.group_of(shard) != shape.group_of(lost); });
    return {others, without(others, {*spare})};
}

static void exchange(const Shape &shape, unsigned len) {
    const Code ours = our_code(shape, "sub-chunk-repair=true"), cephs = cephs_code(shape);
    const bufferlist data = noise(len);
    const Chunks our_chunks = encoded(ours, data), cephs_chunks = encoded(cephs, data);
    for (int shard = 0; shard < shape.n(); shard++) EXPECT(our_chunks.at(shard).contents_equal(cephs_chunks.at(shard)));
    decodes(shape, ours, cephs_chunks, data);
    decodes(shape, cephs, our_chunks, data);

    for (int lost = 0; lost < shape.n(); lost++) {
        for (const Shards &alive : helper_choices(shape, lost)) {
            const Reads reads = reads_for(ours, {lost}, alive);
            EXPECT(reads == reads_for(cephs, {lost}, alive) && reads.size() == static_cast<size_t>(shape.d));
            EXPECT(fetch(ours, our_chunks, reads).begin()->second.length() * shape.group_size() == our_chunks.at(0).length());
            expect_recovery(ours, cephs_chunks, {lost}, reads);
            expect_recovery(cephs, our_chunks, {lost}, reads);
        }
    }
}

int main(int count, char **arguments) {
    EXPECT(count == 3);
    our_directory = arguments[1];
    cephs_directory = arguments[2];
    provide_context();
    // From 3+2 on, they have zero shards.
    const std::vector<Shape> shapes = {{2, 2, 3}, {4, 2, 5}, {6, 3, 8}, {8, 4, 11}, {5, 3, 6},  {5, 4, 7},
                                       {3, 2, 4}, {4, 3, 6}, {4, 3, 5}, {6, 4, 8},  {10, 4, 13}, {7, 4, 10}};
    for (const Shape &shape : shapes) {
        std::cout << shape.words() << ", " << std::flush;
        same_geometry(shape);
        const unsigned stripe = shape.k * cephs_code(shape)->get_chunk_size(1);
        // All padding but one byte, none, and some.
        for (unsigned len : {1u, 2 * stripe, 300'007u}) exchange(shape, len);
    }
    std::cout << "\nfamily=clay has the chunks and the reads of Ceph's Clay\n";
}
