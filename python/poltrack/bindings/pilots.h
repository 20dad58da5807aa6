// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "conversions.h"

namespace gr::poltrack::bindings {

void bind_pilots(py::module_& module);

} // namespace gr::poltrack::bindings
