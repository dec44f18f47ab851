#include "erasure_code.h"

#include <algorithm>
#include <cerrno>
#include <sstream>
#include <utility>

namespace regrow {

using ceph::bufferlist;

namespace {

constexpr const char *SUB_CHUNK_KEY = "sub-chunk-repair";
constexpr unsigned CACHE_LINE = 64;
// Ceph numbers shards in a signed byte, and counts a stripe's bytes in an int.
constexpr size_t MAX_SHARDS = 127, MAX_STRIPE = 1u << 30;
// Ceph's Clay pads each sub-chunk to a multiple of this.
constexpr size_t CLAY_SUB_CHUNK_UNIT = 32;
constexpr int ERASURE_POOL = 3;
// Ceph 16 gives a new rule this max_size. The function that raises it is inline, and so out of a plugin's reach.
constexpr int MAX_SHARDS_OF_A_RULE_IN_16 = 20;

bool is_pool_setting(const std::string &key) {
    return key == "plugin" || key == "directory" || key == "stripe_unit" || key == SUB_CHUNK_KEY || key.rfind("crush-", 0) == 0;
}

// The keys that are not regrow's, with defaults for those that are absent or empty.
ceph::ErasureCodeProfile pool_settings(const ceph::ErasureCodeProfile &profile) {
    ceph::ErasureCodeProfile settings = {
        {"crush-root", "default"}, {"crush-failure-domain", "host"}, {"crush-device-class", ""}, {SUB_CHUNK_KEY, "false"}};
    for (const auto &[key, value] : profile) {
        const bool means_default = value.empty() && settings.count(key);
        if (is_pool_setting(key) && !means_default) settings[key] = value;
    }
    return settings;
}

std::string regrow_profile(const ceph::ErasureCodeProfile &profile) {
    std::string words;
    for (const auto &[key, value] : profile) {
        if (!is_pool_setting(key)) words += key + "=" + value + " ";
    }
    return words;
}

ceph::ErasureCodeProfile canonical_keys(const regrow_code *code) {
    ceph::ErasureCodeProfile profile;
    std::istringstream words(regrow_code_profile(code));
    for (std::string word; words >> word;) profile[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    return profile;
}

int refuse(std::ostream *errors, const std::string &reason) {
    if (errors) *errors << "regrow: " << reason;
    return -EINVAL;
}

int to_errno(int status) {
    switch (status) {
        case REGROW_OK: return 0;
        case REGROW_ERROR_MEMORY: return -ENOMEM;
        case REGROW_ERROR_TOO_FEW_SHARDS: return -EIO;
        default: return -EINVAL;
    }
}

bool includes(const Shards &all, const Shards &some) { return std::includes(all.begin(), all.end(), some.begin(), some.end()); }

// Makes the bytes contiguous if they are not.
uint8_t *bytes(bufferlist &chunk) { return reinterpret_cast<uint8_t *>(chunk.c_str()); }

bufferlist allocate(unsigned len) {
    bufferlist chunk;
    chunk.push_back(ceph::buffer::create_aligned(len, CACHE_LINE));
    return chunk;
}

bool all_have_length(const Chunks &chunks, size_t len) {
    return std::all_of(chunks.begin(), chunks.end(), [len](const auto &chunk) { return chunk.second.length() == len; });
}

std::vector<uint8_t *> pointers(Chunks &chunks, int n) {
    std::vector<uint8_t *> array(n);
    for (auto &[shard, chunk] : chunks) array[shard] = bytes(chunk);
    return array;
}

}  // namespace

// The monitor calls this again on what it wrote back, and compares profiles after both calls.
int ErasureCode::init(ceph::ErasureCodeProfile &profile, std::ostream *errors) {
    const std::shared_ptr<SharedCode> shared = SharedCode::named(regrow_profile(profile));
    if (!shared) return refuse(errors, regrow_last_error());
    const regrow_code *code = shared->handle();
    ceph::ErasureCodeProfile result = pool_settings(profile);
    result.merge(canonical_keys(code));

    const size_t k = regrow_code_data_shards(code), n = k + regrow_code_parity_shards(code);
    const std::string &choice = result[SUB_CHUNK_KEY], &family = result["family"];
    // OSDs that run Ceph's Clay may serve the same pool, so a clay code pads chunks and counts sub-chunks as they do.
    const bool is_clay = family == "clay";
    const size_t chunk_unit = regrow_code_shard_unit(code) * (is_clay ? CLAY_SUB_CHUNK_UNIT : 1);
    if (n > MAX_SHARDS) return refuse(errors, "Ceph allows k + m of at most " + std::to_string(MAX_SHARDS));
    if (k * chunk_unit > MAX_STRIPE) return refuse(errors, "this code's smallest stripe exceeds 1 GiB");
    if (choice != "true" && choice != "false") return refuse(errors, "sub-chunk-repair=" + choice + " is neither true nor false");
    if (choice == "true" && !is_clay && family != "coupled" && family != "access" && family != "zigzag") {
        return refuse(errors, "sub-chunk-repair needs family=clay, coupled, access or zigzag, because Ceph's helpers cannot compute");
    }
    code_ = shared;
    k_ = k;
    n_ = n;
    chunk_unit_ = chunk_unit;
    repairs_from_sub_chunks_ = choice == "true";
    sub_chunks_ = repairs_from_sub_chunks_ || is_clay ? regrow_code_rows(code) : 1;
    profile_ = profile = result;
    return 0;
}

// Only the rule is refused, never the profile: an OSD aborts if it cannot make the code of a pool that exists.
int ErasureCode::create_rule(const std::string &name, CrushWrapper &crush, std::ostream *errors) const {
    if (REGROW_CEPH_MAJOR == 16 && n_ > MAX_SHARDS_OF_A_RULE_IN_16) {
        return refuse(errors, "on Ceph 16 this plugin's CRUSH rules place at most " + std::to_string(MAX_SHARDS_OF_A_RULE_IN_16) +
                                  " shards, and k + m is " + std::to_string(n_) +
                                  "; run `ceph osd crush rule create-erasure RULE PROFILE` with a jerasure profile of the "
                                  "same k and m, and name RULE when you create the pool");
    }
    return crush.add_simple_rule(name, profile_.at("crush-root"), profile_.at("crush-failure-domain"),
                                 profile_.at("crush-device-class"), "indep", ERASURE_POOL, errors);
}

unsigned ErasureCode::get_chunk_size(unsigned object_size) const {
    const uint64_t stripe = chunk_unit_ * k_;
    return (object_size + stripe - 1) / stripe * chunk_unit_;
}

bool ErasureCode::in_range(const Shards &shards) const {
    return shards.empty() || (*shards.begin() >= 0 && *shards.rbegin() < n_);
}

Shards ErasureCode::data_shards() const {
    Shards shards;
    for (int shard = 0; shard < k_; shard++) shards.insert(shard);
    return shards;
}

std::shared_ptr<const SubChunkRepair> ErasureCode::sub_chunk_repair(const Shards &want, const Shards &available) const {
    // A client's read wants all the data, and always decodes from whole chunks.
    if (!repairs_from_sub_chunks_ || includes(want, data_shards())) return nullptr;
    return code_->sub_chunk_repair(want, available);
}

int ErasureCode::read_whole_chunks(const Shards &want, const Shards &available, Reads *reads) const {
    const bool is_copy = includes(available, want);
    if (!is_copy && available.size() < static_cast<size_t>(k_)) return -EIO;
    const Shards sources = is_copy ? want : Shards(available.begin(), std::next(available.begin(), k_));
    for (int shard : sources) (*reads)[shard] = {{0, sub_chunks_}};
    return 0;
}

// The OSD asks this to plan a read, then with just the shards that replied, and once more to cut their replies into
// stripes. The answers must agree.
//
// If too few replied, its very next call plans a retry, for which it reads whole chunks whatever the answer says. So a
// retry gets k shards: with more, the later calls would take those whole chunks for sub-chunks, and the OSD would abort.
int ErasureCode::minimum_to_decode(const Shards &want, const Shards &available, Reads *reads) {
    if (!in_range(want) || !in_range(available)) return -EINVAL;
    const std::lock_guard lock(retry_mutex_);
    const bool is_retry = std::exchange(awaiting_retry_, std::nullopt) == want;
    if (const auto repair = is_retry ? nullptr : sub_chunk_repair(want, available)) {
        *reads = repair->reads;
        return 0;
    }
    const int status = read_whole_chunks(want, available, reads);
    if (status != 0 && !is_retry) awaiting_retry_ = want;
    return status;
}

int ErasureCode::minimum_to_decode_with_cost(const Shards &want, const std::map<int, int> &costs, Shards *shards) {
    Reads reads;
    const int status = minimum_to_decode(want, keys(costs), &reads);
    *shards = keys(reads);
    return status;
}

int ErasureCode::encode(const Shards &want, const bufferlist &data, Chunks *encoded) {
    if (!in_range(want) || data.length() > 2 * MAX_STRIPE) return -EINVAL;
    const unsigned len = get_chunk_size(data.length());
    bufferlist padded = data;
    if (const unsigned padding = len * k_ - data.length()) padded.append_zero(padding);
    Chunks chunks;
    for (int shard = 0; shard < k_; shard++) chunks[shard].substr_of(padded, shard * len, len);
    for (int shard = k_; shard < n_; shard++) chunks[shard] = allocate(len);
    if (const int status = encode_chunks(want, &chunks)) return status;
    for (int shard : want) (*encoded)[shard] = std::move(chunks[shard]);
    return 0;
}

int ErasureCode::encode_chunks(const Shards &, Chunks *chunks) {
    if (chunks->size() != static_cast<size_t>(n_) || !in_range(keys(*chunks))) return -EINVAL;
    const size_t len = chunks->at(0).length();
    if (!all_have_length(*chunks, len)) return -EINVAL;
    const auto array = pointers(*chunks, n_);
    return to_errno(regrow_encode(code_->handle(), len, array.data(), array.data() + k_));
}

// Inputs of `chunk_size` bytes are whole chunks, and shorter ones are the planned sub-chunks of a repair. All must
// be of one kind: a mix is an error, never a guess. A `chunk_size` of 0 means that they are whole.
int ErasureCode::decode(const Shards &want, const Chunks &chunks, Chunks *decoded, int chunk_size) {
    if (chunks.empty()) return -EIO;
    const Shards available = keys(chunks);
    const size_t given = chunks.begin()->second.length(), len = chunk_size > 0 ? chunk_size : given;
    if (!in_range(want) || !in_range(available) || !all_have_length(chunks, given)) return -EINVAL;
    const auto repair = given == len ? nullptr : sub_chunk_repair(want, available);
    if (given != len && (!repair || given * sub_chunks_ != len * repair->sub_chunks_each)) return -EINVAL;

    Chunks inputs = chunks, outputs;
    for (int shard : want) {
        if (!available.count(shard)) outputs[shard] = allocate(len);
    }
    if (!outputs.empty() && len > 0) {
        const auto from = pointers(inputs, n_), to = pointers(outputs, n_);
        const int status = repair ? regrow_repair_rebuild(repair->plan.get(), len, from.data(), to.data(), nullptr)
                                  : regrow_decode(code_->handle(), len, from.data(), to.data());
        if (status != REGROW_OK) return to_errno(status);
    }
    for (int shard : want) (*decoded)[shard] = std::move((available.count(shard) ? inputs : outputs)[shard]);
    return 0;
}

int ErasureCode::decode_chunks(const Shards &want, const Chunks &chunks, Chunks *decoded) {
    return decode(want, chunks, decoded, 0);
}

int ErasureCode::decode_concat(const Chunks &chunks, bufferlist *data) {
    Chunks decoded;
    const int status = decode(data_shards(), chunks, &decoded, 0);
    for (auto &[shard, chunk] : decoded) data->claim_append(chunk);
    return status;
}

}  // namespace regrow
