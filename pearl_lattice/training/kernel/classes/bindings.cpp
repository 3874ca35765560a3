#include "exchange.h"
#include "kernel/arrays.h"

using namespace pearl;

NB_MODULE(_classes, module) {
  module.def("exchange", [](In<int32_t> offsets, In<int32_t> context, In<int32_t> count, int32_t context_count,
                            int32_t classes, int rounds, In<int64_t> n_log_n) {
    Contexts contexts{to_vector(offsets), to_vector(context), to_vector(count)};
    return to_array(exchange(contexts, context_count, classes, rounds, view(n_log_n)));
  });
}
