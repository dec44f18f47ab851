// regrow behind Ceph's erasure-code interface. docs/ceph.md is the manual.
#pragma once

#include <mutex>
#include <optional>

#include "shared_code.h"

namespace regrow {

using ceph::Chunks;

// An OSD has one of these for each placement group.
class ErasureCode final : public ceph::ErasureCodeInterface {
  public:
    int init(ceph::ErasureCodeProfile &profile, std::ostream *errors) override;
    const ceph::ErasureCodeProfile &get_profile() const override { return profile_; }
    int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *errors) const override;
    unsigned get_chunk_count() const override { return n_; }
    unsigned get_data_chunk_count() const override { return k_; }
    unsigned get_coding_chunk_count() const override { return n_ - k_; }
    int get_sub_chunk_count() override { return sub_chunks_; }
    unsigned get_chunk_size(unsigned object_size) const override;
    int minimum_to_decode(const Shards &want, const Shards &available, Reads *reads) override;
    int minimum_to_decode_with_cost(const Shards &want, const std::map<int, int> &costs, Shards *reads) override;
    int encode(const Shards &want, const ceph::bufferlist &data, Chunks *encoded) override;
    int encode_chunks(const Shards &want, Chunks *encoded) override;
    int decode(const Shards &want, const Chunks &chunks, Chunks *decoded, int chunk_size) override;
    int decode_chunks(const Shards &want, const Chunks &chunks, Chunks *decoded) override;
    const std::vector<int> &get_chunk_mapping() const override { return identity_mapping_; }
    int decode_concat(const Chunks &chunks, ceph::bufferlist *data) override;

  private:
    // Null unless this pool repairs `want` from parts of the chunks of `available`.
    std::shared_ptr<const SubChunkRepair> sub_chunk_repair(const Shards &want, const Shards &available) const;
    int read_whole_chunks(const Shards &want, const Shards &available, Reads *reads) const;
    bool in_range(const Shards &shards) const;
    Shards data_shards() const;

    std::shared_ptr<SharedCode> code_;
    ceph::ErasureCodeProfile profile_;
    int k_ = 0, n_ = 0, sub_chunks_ = 1;
    size_t chunk_unit_ = 1;
    bool repairs_from_sub_chunks_ = false;
    const std::vector<int> identity_mapping_;

    // What the last call of minimum_to_decode wanted, if it found too few shards and so a retry comes next.
    std::optional<Shards> awaiting_retry_;
    std::mutex retry_mutex_;
};

}  // namespace regrow
