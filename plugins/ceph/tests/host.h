// Stands in for the daemon that loads plugins: Ceph keeps its registry in its executables, not in a library.
#pragma once

#include <dlfcn.h>
#include <rados/librados.h>

#include <iostream>
#include <random>
#include <sstream>

#include "ceph_abi.h"

#define EXPECT(condition)                                                          \
    do {                                                                           \
        if (!(condition)) {                                                        \
            std::cerr << __FILE__ ":" << __LINE__ << ": " << #condition << "\n";   \
            std::exit(EXIT_FAILURE);                                               \
        }                                                                          \
    } while (0)

namespace ceph {

inline std::map<std::string, ErasureCodePlugin *> plugins;
ErasureCodePluginRegistry ErasureCodePluginRegistry::singleton;

int ErasureCodePluginRegistry::add(const std::string &name, ErasureCodePlugin *plugin) {
    plugins[name] = plugin;
    return 0;
}

int ErasureCodePluginRegistry::factory(const std::string &plugin, const std::string &directory, ErasureCodeProfile &profile,
                                       std::shared_ptr<ErasureCodeInterface> *code, std::ostream *errors) {
    if (!plugins.count(plugin)) {
        void *library = dlopen((directory + "/libec_" + plugin + ".so").c_str(), RTLD_NOW);
        if (!library) std::cerr << dlerror() << "\n";
        EXPECT(library);
        const auto release = reinterpret_cast<const char *(*)()>(dlsym(library, "__erasure_code_version"));
        EXPECT(release && release() == std::string(REGROW_CEPH_RELEASE));
        const auto init = reinterpret_cast<int (*)(const char *, const char *)>(dlsym(library, "__erasure_code_init"));
        EXPECT(init && init(plugin.c_str(), directory.c_str()) == 0);
    }
    return plugins[plugin]->factory(directory, profile, code, errors);
}

namespace global {
extern void *g_ceph_context;
}

}  // namespace ceph

// Ceph's own plugins log through a global context. This makes one, and connects to nothing.
inline void provide_context() {
    static rados_t unconnected;
    EXPECT(rados_create(&unconnected, nullptr) == 0);
    ceph::global::g_ceph_context = rados_cct(unconnected);
}

using Code = std::shared_ptr<ceph::ErasureCodeInterface>;

// Null if the profile is refused.
inline Code make_code(const std::string &plugin, const std::string &directory, const std::string &words, std::ostream &errors) {
    ceph::ErasureCodeProfile profile;
    std::istringstream stream(words);
    for (std::string word; stream >> word;) profile[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    Code code;
    if (ceph::ErasureCodePluginRegistry::singleton.factory(plugin, directory, profile, &code, &errors) != 0) return nullptr;
    EXPECT(code->get_profile() == profile);
    return code;
}

inline ceph::bufferlist noise(unsigned len) {
    ceph::bufferlist data;
    data.push_back(ceph::buffer::create_page_aligned(len));
    std::mt19937 random(len);
    for (char *byte = data.c_str(), *end = byte + len; byte != end; byte++) *byte = static_cast<char>(random());
    return data;
}

inline ceph::Shards without(ceph::Shards shards, const ceph::Shards &others) {
    for (int shard : others) shards.erase(shard);
    return shards;
}

inline ceph::Shards first_shards(unsigned count) {
    ceph::Shards shards;
    while (shards.size() < count) shards.insert(shards.size());
    return shards;
}

inline ceph::Chunks encoded(const Code &code, const ceph::bufferlist &data) {
    ceph::Chunks stored;
    EXPECT(code->encode(first_shards(code->get_chunk_count()), data, &stored) == 0);
    return stored;
}

inline ceph::Shards shards_in(unsigned mask) {
    ceph::Shards shards;
    for (int shard = 0; mask >> shard; shard++) {
        if (mask >> shard & 1) shards.insert(shard);
    }
    return shards;
}

inline ceph::Chunks fetch(const Code &code, const ceph::Chunks &stored, const ceph::Reads &reads) {
    ceph::Chunks fetched;
    for (const auto &[shard, runs] : reads) {
        const unsigned sub_chunk = stored.at(shard).length() / code->get_sub_chunk_count();
        for (const auto &[first, count] : runs) {
            ceph::bufferlist run;
            run.substr_of(stored.at(shard), first * sub_chunk, count * sub_chunk);
            fetched[shard].append(run);
        }
    }
    return fetched;
}

inline ceph::Shards sources(const ceph::Reads &reads) {
    ceph::Shards shards;
    for (const auto &[shard, runs] : reads) shards.insert(shard);
    return shards;
}
