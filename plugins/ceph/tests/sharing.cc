// Placement groups with one profile share one code. The plugin is linked in, so that its calls can be counted.
#include <regrow.h>

#include <atomic>
#include <thread>

#include "host.h"

static std::atomic<int> codes_made;

extern "C" {
int __erasure_code_init(const char *name, const char *directory);
int __real_regrow_code_new(const char *profile, regrow_code **out);
int __wrap_regrow_code_new(const char *profile, regrow_code **out) {
    codes_made++;
    return __real_regrow_code_new(profile, out);
}
}

static Code code_for(const std::string &words) {
    Code code = make_code("regrow", "", words, std::cerr);
    EXPECT(code);
    return code;
}

static void plan_repairs(const std::string &words) {
    for (int group = 0; group < 100; group++) {
        const int lost = group % 4;
        ceph::Reads reads;
        EXPECT(code_for(words)->minimum_to_decode({lost}, without(first_shards(6), {lost}), &reads) == 0 && reads.size() == 5);
    }
}

int main() {
    EXPECT(__erasure_code_init("regrow", "") == 0);
    const std::string zigzag = "family=zigzag k=4 m=2 d=5 sub-chunk-repair=true";
    std::vector<std::thread> threads;
    for (const char *root : {"east", "west", "north"}) threads.emplace_back(plan_repairs, zigzag + " crush-root=" + root);
    for (std::thread &thread : threads) thread.join();
    EXPECT(codes_made == 1);

    // Many other profiles push out the codes that are unused, and only those.
    const Code in_use = code_for(zigzag);
    for (int k = 10; k < 60; k++) code_for("m=2 k=" + std::to_string(k));
    EXPECT(codes_made == 51);
    code_for(zigzag);
    EXPECT(codes_made == 51);
    code_for("m=2 k=10");
    EXPECT(codes_made == 52);
    std::cout << "the plugin makes each code once\n";
}
