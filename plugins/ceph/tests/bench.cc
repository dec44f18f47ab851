// Through Ceph's plugin interface, beside Clay: the speed of encoding 1 MiB chunks, and the ranges that a repair reads.
// Arguments: our plugin's folder, and Ceph's.
#include <malloc.h>
#include <time.h>

#include <algorithm>

#include "host.h"

struct Race {
    std::string shape, family;
    double target;
};

static double cpu_nanoseconds() {
    timespec now;
    EXPECT(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) == 0);
    return now.tv_sec * 1e9 + now.tv_nsec;
}

static double gigabytes_per_second(const Code &code, const ceph::bufferlist &data) {
    constexpr int calls = 10;
    const double start = cpu_nanoseconds();
    for (int call = 0; call < calls; call++) encoded(code, data);
    return calls * double(data.length()) / (cpu_nanoseconds() - start);
}

static double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

// Over all helpers, for one stripe: the mean over the data shards.
static double ranges_read(const Code &code) {
    const int k = code->get_data_chunk_count();
    double ranges = 0;
    for (int lost = 0; lost < k; lost++) {
        ceph::Reads reads;
        EXPECT(code->minimum_to_decode({lost}, without(first_shards(code->get_chunk_count()), {lost}), &reads) == 0);
        for (const auto &[helper, runs] : reads) ranges += runs.size();
    }
    return ranges / k;
}

int main(int count, char **arguments) {
    EXPECT(count == 3);
    // Freed chunks stay in the process, as under the OSD's tcmalloc. Otherwise page faults would be all that is timed.
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    provide_context();
    std::cout << "Ceph " REGROW_CEPH_RELEASE "\n\n| profile | GB/s | Clay's GB/s | ratio | target | ranges | Clay's ranges |\n"
              << "|---|--:|--:|--:|---|--:|--:|\n" << std::fixed;
    std::cout.precision(1);
    for (const Race &race : {Race{"k=10 m=4", "family=clay", 8}, Race{"k=4 m=2", "family=clay", 8},
                             Race{"k=6 m=3", "family=clay", 8}, Race{"k=8 m=4", "family=clay", 8},
                             Race{"k=12 m=4", "family=clay", 8},
                             Race{"k=10 m=4", "family=coupled rows=64", 3}, Race{"k=10 m=4", "family=coupled rows=256", 3},
                             Race{"k=4 m=2", "family=coupled rows=8", 2}, Race{"k=4 m=2", "family=zigzag d=5", 2},
                             Race{"k=4 m=4", "family=access s=2", 2}}) {
        const Code ours = make_code("regrow", arguments[1], race.shape + " " + race.family + " sub-chunk-repair=true", std::cerr);
        const Code clay = make_code("clay", arguments[2], race.shape, std::cerr);
        EXPECT(ours && clay);
        const ceph::bufferlist data = noise(ours->get_data_chunk_count() << 20);
        std::vector<double> speeds, peers, ratios;
        for (int round = 0; round < 15; round++) {
            speeds.push_back(gigabytes_per_second(ours, data));
            peers.push_back(gigabytes_per_second(clay, data));
            ratios.push_back(speeds.back() / peers.back());
        }
        std::cout << "| `" << race.shape << " " << race.family << "` | " << median(speeds) << " | " << median(peers) << " | "
                  << median(ratios) << " | " << race.target << (median(ratios) < race.target ? " **missed**" : "") << " | "
                  << ranges_read(ours) << " | " << ranges_read(clay) << " |\n";
    }
}
