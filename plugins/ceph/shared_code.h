// What all placement groups with one profile share: the code, and its plans for repair from sub-chunks.
#pragma once

#include <regrow.h>

#include <memory>
#include <mutex>

#include "ceph_abi.h"

namespace regrow {

using ceph::Reads;
using ceph::Shards;

template <typename Value>
Shards keys(const std::map<int, Value> &map) {
    Shards shards;
    for (const auto &entry : map) shards.insert(entry.first);
    return shards;
}

// A repair that an OSD can run: each helper just reads, all read the same amount, and that is less than a chunk.
struct SubChunkRepair {
    std::shared_ptr<const regrow_plan> plan;
    Reads reads;
    int sub_chunks_each;
};

class SharedCode {
  public:
    // Null if the profile is refused; regrow_last_error() then says why.
    static std::shared_ptr<SharedCode> named(const std::string &profile);

    explicit SharedCode(regrow_code *owned) : code_(owned, regrow_code_free) {}
    const regrow_code *handle() const { return code_.get(); }
    // Null if there is none. Asking again with just its helpers gives the same repair.
    std::shared_ptr<const SubChunkRepair> sub_chunk_repair(const Shards &lost, const Shards &available);

  private:
    struct Loss {
        Shards lost, available;
        bool operator<(const Loss &other) const { return lost != other.lost ? lost < other.lost : available < other.available; }
    };

    const std::unique_ptr<regrow_code, decltype(&regrow_code_free)> code_;
    // The OSD asks for every stripe, so the answers and their tables are kept.
    std::map<Loss, std::shared_ptr<const SubChunkRepair>> repairs_;
    std::mutex repairs_mutex_;
};

}  // namespace regrow
