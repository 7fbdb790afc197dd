#pragma once

#include "dsp/types.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

template <typename T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// An array to write into. Bind it with noconvert(), or the result could land in a temporary copy.
using Output = py::array_t<gr::lorafhss::Complex, py::array::c_style>;

inline gr::lorafhss::Bytes to_bytes(const py::bytes& bytes)
{
    const std::string text = bytes;
    return {text.begin(), text.end()};
}

inline py::bytes from_bytes(const gr::lorafhss::Bytes& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void bind_streams(py::module_& module);
void bind_lrfhss(py::module_& module);
