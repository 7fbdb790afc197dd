#pragma once

#include <gnuradio/attributes.h>

#define LORAFHSS_API __GR_ATTR_EXPORT
