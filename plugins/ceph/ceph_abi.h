// The part of Ceph's plugin ABI that an erasure code needs, which is the same in 16.2 and 18.2. Ceph does not package
// these headers, so it is declared here; the order of the virtual functions and of the members is what matters.
#pragma once

#include <rados/buffer.h>

#include <map>
#include <memory>
#include <ostream>
#include <set>
#include <string>
#include <vector>

class CrushWrapper {
  public:
    int add_simple_rule(std::string name, std::string root, std::string failure_domain, std::string device_class,
                        std::string mode, int rule_type, std::ostream *errors);
};

namespace ceph {

using ErasureCodeProfile = std::map<std::string, std::string>;
using Shards = std::set<int>;
using Chunks = std::map<int, bufferlist>;
// Runs of sub-chunks, as (first, count).
using Runs = std::vector<std::pair<int, int>>;
// What to read of each shard.
using Reads = std::map<int, Runs>;

class ErasureCodeInterface {
  public:
    virtual ~ErasureCodeInterface() = default;
    virtual int init(ErasureCodeProfile &profile, std::ostream *errors) = 0;
    virtual const ErasureCodeProfile &get_profile() const = 0;
    virtual int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *errors) const = 0;
    virtual unsigned get_chunk_count() const = 0;
    virtual unsigned get_data_chunk_count() const = 0;
    virtual unsigned get_coding_chunk_count() const = 0;
    virtual int get_sub_chunk_count() = 0;
    virtual unsigned get_chunk_size(unsigned object_size) const = 0;
    virtual int minimum_to_decode(const Shards &want, const Shards &available, Reads *reads) = 0;
    virtual int minimum_to_decode_with_cost(const Shards &want, const std::map<int, int> &costs, Shards *reads) = 0;
    virtual int encode(const Shards &want, const bufferlist &data, Chunks *encoded) = 0;
    virtual int encode_chunks(const Shards &want, Chunks *encoded) = 0;
    virtual int decode(const Shards &want, const Chunks &chunks, Chunks *decoded, int chunk_size) = 0;
    virtual int decode_chunks(const Shards &want, const Chunks &chunks, Chunks *decoded) = 0;
    virtual const std::vector<int> &get_chunk_mapping() const = 0;
    virtual int decode_concat(const Chunks &chunks, bufferlist *data) = 0;
};

class ErasureCodePlugin {
  public:
    void *library = nullptr;

    virtual ~ErasureCodePlugin() = default;
    virtual int factory(const std::string &directory, ErasureCodeProfile &profile,
                        std::shared_ptr<ErasureCodeInterface> *code, std::ostream *errors) = 0;
};

class ErasureCodePluginRegistry {
  public:
    static ErasureCodePluginRegistry singleton;

    int add(const std::string &name, ErasureCodePlugin *plugin);
    int factory(const std::string &plugin, const std::string &directory, ErasureCodeProfile &profile,
                std::shared_ptr<ErasureCodeInterface> *code, std::ostream *errors);
};

}  // namespace ceph
