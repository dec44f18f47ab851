#include "shared_code.h"

namespace regrow {

namespace {

// Beyond these numbers, codes that no pool uses are dropped, and a code forgets its repairs.
constexpr size_t KEPT_CODES = 16, KEPT_REPAIRS = 128;

std::vector<uint32_t> helpers_of(const regrow_plan *plan) {
    size_t count = 0;
    regrow_plan_helpers(plan, nullptr, 0, &count);
    std::vector<uint32_t> helpers(count);
    regrow_plan_helpers(plan, helpers.data(), helpers.size(), &count);
    return helpers;
}

// A sub-chunk is a row.
ceph::Runs runs_of(const regrow_code *code, const regrow_plan *plan, uint32_t helper) {
    const size_t shard_len = regrow_code_shard_unit(code), row_len = shard_len / regrow_code_rows(code);
    size_t count = 0;
    regrow_plan_helper_ranges(plan, shard_len, helper, nullptr, 0, &count);
    std::vector<regrow_range> ranges(count);
    regrow_plan_helper_ranges(plan, shard_len, helper, ranges.data(), ranges.size(), &count);
    ceph::Runs runs;
    for (const regrow_range &range : ranges) runs.emplace_back(range.offset / row_len, range.len / row_len);
    return runs;
}

int sub_chunks_in(const ceph::Runs &runs) {
    int total = 0;
    for (const auto &[first, count] : runs) total += count;
    return total;
}

// The library's best plan, if an OSD can run it.
std::shared_ptr<const SubChunkRepair> plan_repair(const regrow_code *code, const Shards &lost, const Shards &available) {
    const std::vector<uint32_t> lost_list(lost.begin(), lost.end()), alive(available.begin(), available.end());
    regrow_plan *plan = nullptr;
    if (regrow_plan_new(code, REGROW_CENTRAL, lost_list.data(), lost_list.size(), alive.data(), alive.size(), 0, &plan) != REGROW_OK) {
        return nullptr;
    }
    SubChunkRepair repair = {{plan, regrow_plan_free}, {}, 0};
    for (uint32_t helper : helpers_of(plan)) {
        if (!regrow_plan_helper_is_transfer(plan, helper)) return nullptr;
        repair.reads[helper] = runs_of(code, plan, helper);
    }
    if (repair.reads.empty()) return nullptr;
    repair.sub_chunks_each = sub_chunks_in(repair.reads.begin()->second);
    for (const auto &[helper, runs] : repair.reads) {
        if (sub_chunks_in(runs) != repair.sub_chunks_each) return nullptr;
    }
    if (static_cast<size_t>(repair.sub_chunks_each) == regrow_code_rows(code)) return nullptr;
    return std::make_shared<const SubChunkRepair>(std::move(repair));
}

}  // namespace

// Unused codes are kept too, because the monitor makes and drops one for each command.
std::shared_ptr<SharedCode> SharedCode::named(const std::string &profile) {
    static std::map<std::string, std::shared_ptr<SharedCode>> codes;
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    if (const auto found = codes.find(profile); found != codes.end()) return found->second;
    regrow_code *code = nullptr;
    if (regrow_code_new(profile.c_str(), &code) != REGROW_OK) return nullptr;
    for (auto entry = codes.begin(); entry != codes.end() && codes.size() >= KEPT_CODES;) {
        entry = entry->second.use_count() == 1 ? codes.erase(entry) : std::next(entry);
    }
    return codes[profile] = std::make_shared<SharedCode>(code);
}

std::shared_ptr<const SubChunkRepair> SharedCode::sub_chunk_repair(const Shards &lost, const Shards &available) {
    const Loss loss = {lost, available};
    {
        const std::lock_guard lock(repairs_mutex_);
        if (const auto found = repairs_.find(loss); found != repairs_.end()) return found->second;
    }
    auto repair = plan_repair(handle(), lost, available);
    // The planner may choose otherwise among fewer shards, so what counts is its plan for just the helpers.
    if (repair && repair->reads.size() < available.size()) repair = sub_chunk_repair(lost, keys(repair->reads));
    const std::lock_guard lock(repairs_mutex_);
    if (repairs_.size() >= KEPT_REPAIRS) repairs_.clear();
    return repairs_[loss] = repair;
}

}  // namespace regrow
