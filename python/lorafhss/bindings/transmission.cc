#include "blocks/timed_transmission.h"
#include "common.h"
#include "lora/modulator.h"

using namespace gr::lorafhss;

namespace
{

// Python has whole numbers of any size, so it counts the radio's time in nanoseconds.
constexpr int64_t giga = 1'000'000'000;

RadioTime from_nanoseconds(int64_t count) { return {count / giga, double(count % giga) / giga}; }

} // namespace

void bind_transmission(py::module_& module)
{
    py::class_<TransmitQueue, std::shared_ptr<TransmitQueue>>(module, "TransmitQueue")
        .def(py::init<>())
        .def("now",
             [](const TransmitQueue& queue) -> std::optional<int64_t> {
                 const std::optional<RadioTime> now = queue.now();
                 if (!now || now->seconds > INT64_MAX / giga / 2)
                     return std::nullopt;
                 return now->seconds * giga + std::llround(now->fraction * giga);
             })
        .def("is_open",
             [](const TransmitQueue& queue, int64_t start) { return queue.is_open(from_nanoseconds(start)); })
        .def("add",
             [](TransmitQueue& queue, const lora::Modulator& burst, int64_t start, double seconds,
                double cycles_per_sample, float amplitude, bool blanks) {
                 return queue.add({std::make_shared<lora::Modulator>(burst), from_nanoseconds(start), seconds,
                                   cycles_per_sample, amplitude, blanks});
             })
        .def("tally", [](const TransmitQueue& queue) {
            const TransmitQueue::Tally tally = queue.tally();
            return std::tuple(tally.sent, tally.missed, tally.least_lead);
        });
    module.def("receive_gate", make_receive_gate);
    module.def("timed_source", make_timed_source);
}
