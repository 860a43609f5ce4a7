#include <nanobind/nanobind.h>

namespace closepair {
void bind_codes(nanobind::module_& module);
}

NB_MODULE(_native, module) {
  module.doc() = "The loops over rows.";
  closepair::bind_codes(module);
}
