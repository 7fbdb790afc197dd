#include "channel/delay_line.h"
#include "channel/flat_fader.h"
#include "channel/interferer.h"
#include "channel/noise.h"
#include "channel/ramp.h"
#include "channel/time_warp.h"
#include "common.h"

#include "blocks/channel_block.h"

using namespace gr::lorafhss;
using namespace gr::lorafhss::channel;

namespace
{

/// `block_starts` must be sorted.
Output process(Channel& channel, const std::vector<Input<Complex>>& rows,
               const std::vector<py::ssize_t>& block_starts)
{
    require(length(rows) == channel.inputs(), "each input needs a row");
    const py::ssize_t count = rows[0].size();
    auto in = row_pointers(rows, count);
    Output result({py::ssize_t(channel.outputs()), count});
    std::vector<Complex*> out;
    for (int row = 0; row < channel.outputs(); row++)
        out.push_back(result.mutable_data() + row * count);
    {
        Unlocked unlocked;
        auto next_start = block_starts.begin();
        for (py::ssize_t done = 0; done < count;) {
            for (; next_start != block_starts.end() && *next_start <= done; ++next_start)
                channel.start_block();
            const int run =
                std::min({count, done + (1 << 14), next_start == block_starts.end() ? count : *next_start}) -
                done;
            dsp::Interruption::point();
            channel.process(in.data(), out.data(), run);
            for (auto& row : in)
                row += run;
            for (auto& row : out)
                row += run;
            done += run;
        }
    }
    return result;
}

void apply_path(const Input<Complex>& in, const Input<Complex>& gains, const Input<double>& turns,
                int spacing, int first, Output out)
{
    require(spacing > 0 && first >= 0 && first < spacing && in.size() >= out.size() &&
                gains.size() == turns.size() && (gains.size() - 1) * spacing >= first + out.size(),
            "the path does not cover the samples");
    Complex* samples = out.mutable_data();
    Unlocked unlocked;
    follow_path(in.data(), gains.data(), turns.data(), spacing, first, out.size(), samples);
}

void apply_warp(const Input<Complex>& in, const Input<double>& positions, int spacing, int first, Output out)
{
    const auto inside = [&](double at) { return at >= warp_reach && at + warp_reach < in.size(); };
    require(spacing > 0 && first >= 0 && first < spacing &&
                (positions.size() - 1) * spacing >= first + out.size() &&
                std::all_of(positions.data(), positions.data() + positions.size(), inside),
            "the positions do not lie within the samples");
    Complex* samples = out.mutable_data();
    Unlocked unlocked;
    warp(in.data(), positions.data(), spacing, first, out.size(), samples);
}

} // namespace

void bind_channels(py::module_& module)
{
    py::class_<Channel, std::shared_ptr<Channel>>(module, "Channel")
        .def("process", process, "rows"_a, "block_starts"_a = std::vector<py::ssize_t>())
        .def_property_readonly("inputs", &Channel::inputs)
        .def_property_readonly("latency", &Channel::latency);

    py::class_<channel_block, gr::sync_block, gr::block, gr::basic_block, channel_block::sptr>(
        module, "channel_block")
        .def(py::init(&channel_block::make));

    py::class_<Noise, Channel, std::shared_ptr<Noise>>(module, "Noise")
        .def(py::init<int, uint64_t>())
        .def("configure", &Noise::configure);

    py::class_<Interferer, Channel, std::shared_ptr<Interferer>>(module, "Interferer")
        .def(py::init<int, uint64_t>())
        .def("configure",
             [](Interferer& interferer, int kind, double amplitude, std::vector<double> frequencies,
                double symbol_rate, double deviation, double period, double duty_cycle, Samples gains) {
                 interferer.configure({static_cast<Interferer::Kind>(kind), amplitude, std::move(frequencies),
                                       symbol_rate, deviation, period, duty_cycle, std::move(gains)});
             });

    py::class_<Fading>(module, "Fading")
        .def(py::init<float, float, double, double, Samples, std::vector<float>, std::vector<float>>())
        .def_property_readonly_static("map_grid", [](py::object) {
            return std::tuple(Fading::map_first, Fading::map_last, Fading::map_size);
        });

    py::class_<FlatFader, Channel, std::shared_ptr<FlatFader>>(module, "FlatFader")
        .def(py::init<int, bool, uint64_t>())
        .def("configure", &FlatFader::configure)
        .def_readonly_static("continuous", &FlatFader::continuous)
        .def_readonly_static("until_told", &FlatFader::until_told);

    py::class_<Path>(module, "Path").def(py::init<double, Fading>());
    py::class_<TappedDelayLine, Channel, std::shared_ptr<TappedDelayLine>>(module, "TappedDelayLine")
        .def(py::init<int, uint64_t>())
        .def("configure", &TappedDelayLine::configure);

    module.attr("warp_reach") = warp_reach;
    module.def("apply_warp", apply_warp, "samples"_a, "positions"_a, "spacing"_a, "first"_a,
               "out"_a.noconvert());
    module.def("apply_path", apply_path, "samples"_a, "gains"_a, "turns"_a, "spacing"_a, "first"_a,
               "out"_a.noconvert());
}
