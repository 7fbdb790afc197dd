#include "common.h"
#include "network/simulator.h"

using namespace gr::lorafhss::network;

void bind_network(py::module_& parent)
{
    py::module_ module = parent.def_submodule("network");

    py::class_<Setup>(module, "Setup").def(py::init<int, int, int, double>());
    py::class_<Grid>(module, "Grid")
        .def(py::init([](int channels, const Input<float>& outages, std::vector<Setup> setups,
                         std::vector<std::vector<int>> sequences, double mean_interval, double header_seconds,
                         double fragment_seconds, double gap_seconds, bool cancel) {
            return Grid{channels,
                        {outages.data(), outages.data() + outages.size()},
                        setups,
                        sequences,
                        mean_interval,
                        header_seconds,
                        fragment_seconds,
                        gap_seconds,
                        cancel};
        }));
    py::class_<Arrival>(module, "Arrival")
        .def_readonly("start", &Arrival::start)
        .def_readonly("device", &Arrival::device)
        .def_readonly("setup", &Arrival::setup)
        .def_readonly("sequence", &Arrival::sequence);
    py::class_<Outcome>(module, "Outcome")
        .def_readonly("sent", &Outcome::sent)
        .def_readonly("delivered", &Outcome::delivered)
        .def_readonly("recorded", &Outcome::recorded);
    module.def("simulate", simulate, py::call_guard<Unlocked>());
}
