#include <nanobind/nanobind.h>

namespace closepair {
void bind_codes(nanobind::module_&);
void bind_floats(nanobind::module_&);
void bind_index(nanobind::module_&);
void bind_joiner(nanobind::module_&);
void bind_ordering(nanobind::module_&);
void bind_keys(nanobind::module_&);
void bind_scores(nanobind::module_&);
void bind_sets(nanobind::module_&);
void bind_tables(nanobind::module_&);
void bind_text(nanobind::module_&);
}  // namespace closepair

NB_MODULE(_native, module) {
  // Cached codes may outlive the interpreter, which is nothing to tell a user.
  nanobind::set_leak_warnings(false);
  module.doc() = "The loops over rows.";
  closepair::bind_codes(module);
  closepair::bind_index(module);
  closepair::bind_joiner(module);
  closepair::bind_ordering(module);
  closepair::bind_keys(module);
  closepair::bind_scores(module);
  closepair::bind_floats(module);
  closepair::bind_sets(module);
  closepair::bind_tables(module);
  closepair::bind_text(module);
}
