// Prints the release of the installed Ceph: the string that its daemons demand of a plugin.
#include <cstdio>

const char *ceph_version_to_str();

int main() { return std::puts(ceph_version_to_str()) < 0; }
