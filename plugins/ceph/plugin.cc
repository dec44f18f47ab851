// The entry points by which Ceph loads the plugin.
#include "erasure_code.h"

namespace {

class Plugin final : public ceph::ErasureCodePlugin {
    int factory(const std::string &, ceph::ErasureCodeProfile &profile,
                std::shared_ptr<ceph::ErasureCodeInterface> *code, std::ostream *errors) override {
        auto made = std::make_shared<regrow::ErasureCode>();
        const int status = made->init(profile, errors);
        if (status == 0) *code = std::move(made);
        return status;
    }
};

}  // namespace

// Ceph loads only a plugin that names its exact release. The Makefile finds that out.
extern "C" const char *__erasure_code_version() { return REGROW_CEPH_RELEASE; }

extern "C" int __erasure_code_init(char *name, char *) {
    auto plugin = std::make_unique<Plugin>();
    const int status = ceph::ErasureCodePluginRegistry::singleton.add(name, plugin.get());
    if (status == 0) plugin.release();
    return status;
}
