// Profiles and CRUSH rules, with the calls that a monitor makes; and ceph_abi.h against Ceph's own plugins.
// Arguments: our plugin's folder, and Ceph's.
#include "host.h"

using namespace ceph;

static std::string our_directory, cephs_directory;

// Takes the place of Ceph's function, to show which rule a plugin asks for.
static std::string requested_rule;
int CrushWrapper::add_simple_rule(std::string name, std::string root, std::string failure_domain, std::string device_class,
                                  std::string mode, int rule_type, std::ostream *) {
    requested_rule = name + "," + root + "," + failure_domain + "," + device_class + "," + mode + "," + std::to_string(rule_type);
    // Given a rule's number, Ceph 16's plugins would look that rule up.
    return -EEXIST;
}

static Code accepted(const std::string &plugin, const std::string &words) {
    Code code = make_code(plugin, plugin == "regrow" ? our_directory : cephs_directory, words, std::cerr);
    EXPECT(code);
    return code;
}

// The rule that the code asks for, or its reason for refusing.
static std::string rule_of(const Code &code) {
    CrushWrapper crush;
    std::ostringstream errors;
    return code->create_rule("rule", crush, &errors) == -EEXIST ? requested_rule : errors.str();
}

// Each virtual function of Ceph's Clay, called through our declaration, does what that declaration names.
static void declarations() {
    const Code clay = accepted("clay", "k=4 m=2");
    EXPECT(clay->get_chunk_count() == 6 && clay->get_data_chunk_count() == 4 && clay->get_coding_chunk_count() == 2);
    EXPECT(clay->get_sub_chunk_count() == 8 && clay->get_chunk_size(16384) == 4096 && clay->get_chunk_mapping().empty());
    Reads reads;
    EXPECT(clay->minimum_to_decode({0}, {1, 2, 3, 4, 5}, &reads) == 0 && reads.size() == 5 && reads[1] == Runs({{0, 4}}));
    Shards cheapest;
    EXPECT(clay->minimum_to_decode_with_cost({1}, {{1, 1}, {2, 1}}, &cheapest) == 0 && cheapest == Shards{1});

    const bufferlist data = noise(16384);
    const Chunks stored = encoded(clay, data);
    Chunks degraded = stored, decoded;
    degraded.erase(0);
    bufferlist read;
    EXPECT(clay->decode_concat(degraded, &read) == 0 && read.contents_equal(data));
    EXPECT(clay->decode({0}, degraded, &decoded, 4096) == 0 && decoded[0].contents_equal(stored.at(0)));
    decoded = stored;
    decoded[0] = noise(4096);
    EXPECT(clay->decode_chunks({0}, degraded, &decoded) == 0 && decoded[0].contents_equal(stored.at(0)));
    decoded[5] = noise(4096);
    EXPECT(clay->encode_chunks(first_shards(6), &decoded) == 0 && decoded[5].contents_equal(stored.at(5)));

    ErasureCodeProfile profile = {{"k", "4"}, {"m", "2"}, {"d", "9"}};
    std::ostringstream errors;
    EXPECT(clay->init(profile, &errors) == -EINVAL && errors.str().find("d 9") != std::string::npos);
}

static void rules() {
    for (const std::string keys : {"", "crush-failure-domain=", "crush-root=", "crush-device-class=",
                                   "crush-root=east crush-failure-domain=rack crush-device-class=ssd"}) {
        EXPECT(rule_of(accepted("regrow", "k=4 m=2 " + keys)) == rule_of(accepted("isa", "k=4 m=2 " + keys)));
    }
    const std::string by_host = "rule,default,host,,indep,3";
    EXPECT(rule_of(accepted("regrow", "k=4 m=2 crush-root= crush-failure-domain=")) == by_host);
    EXPECT(rule_of(accepted("regrow", "k=16 m=4")) == by_host);
    const std::string wide = rule_of(accepted("regrow", "k=17 m=4"));
    EXPECT(REGROW_CEPH_MAJOR == 16 ? wide.find("at most 20 shards") != std::string::npos : wide == by_host);
}

static void written_back() {
    const ErasureCodeProfile profile = accepted("regrow", "k=4 m=4 central=2:6 crush-failure-domain=osd stripe_unit=4096")->get_profile();
    EXPECT(profile.at("family") == "diagonal" && profile.at("s") == "2" && !profile.count("central"));
    EXPECT(profile.at("crush-failure-domain") == "osd" && profile.at("sub-chunk-repair") == "false");

    for (const char *words : {"k=4 m=4 central=2:6", "family=zigzag k=4 m=2 d=5 crush-root= sub-chunk-repair=",
                              "family=subset k=3 m=3 coop=2:4 sets=0+1", "family=coupled k=10 m=4 rows=64 sub-chunk-repair=true",
                              "family=coupled k=17 m=3 rows=9", "family=reed-solomon k=10 m=4 matrix=jerasure",
                              "family=clay k=10 m=4 sub-chunk-repair=true", "family=clay k=7 m=3 d=8"}) {
        const Code code = accepted("regrow", words);
        const ErasureCodeProfile first = code->get_profile();
        ErasureCodeProfile again = first;
        EXPECT(code->init(again, &std::cerr) == 0 && again == first);
        // The monitor rounds a stripe up like this, and an OSD aborts unless that is final.
        const unsigned k = code->get_data_chunk_count(), chunk_len = code->get_chunk_size(4096 * k);
        EXPECT(code->get_chunk_size(chunk_len * k) == chunk_len && chunk_len % code->get_sub_chunk_count() == 0);
    }
}

static void refusals() {
    for (const auto &[words, reason] : std::map<std::string, std::string>{
             {"m=2", "`k`"},
             {"k=4 m=2 technique=reed_sol_van", "unknown key `technique`"},
             {"k=4 m=2 family=zigzag d=7", "the nearest is d=5"},
             {"k=4 m=2 family=reed-solomon", "matrix"},
             {"k=4 m=2 s=2 sub-chunk-repair=true", "cannot compute"},
             {"k=4 m=2 family=access sub-chunk-repair=yes", "neither true nor false"},
             {"k=4 m=2 family=clay scalar_mds=isa", "unknown key `scalar_mds`"},
             {"k=200 m=2", "at most 127"},
             {"k=24 m=4 s=2", "exceeds 1 GiB"},
         }) {
        std::ostringstream errors;
        EXPECT(!make_code("regrow", our_directory, words, errors) && errors.str().find(reason) != std::string::npos);
    }
}

int main(int count, char **arguments) {
    EXPECT(count == 3);
    our_directory = arguments[1];
    cephs_directory = arguments[2];
    provide_context();
    declarations();
    rules();
    written_back();
    refusals();
    std::cout << "the plugin's declarations, profiles and rules agree with Ceph " REGROW_CEPH_RELEASE "\n";
}
