// The LoRa receiver's stages one by one, for the tests and benchmarks.
#include "common.h"
#include "lora/rx/block_decoder.h"
#include "lora/rx/frame_reader.h"
#include "lora/rx/replica.h"

using namespace gr::lorafhss;
using namespace gr::lorafhss::lora;

namespace
{

/// A front end that holds a whole recording of one antenna, and the later stages at one spreading factor.
struct Bench {
    Bench(const Input<Complex>& samples, double sample_rate, double bandwidth, double frequency_offset,
          int sf)
        : front_end(1, bandwidth / sample_rate, frequency_offset / sample_rate, false,
                    samples.size() * oversampling * bandwidth / sample_rate + 2 * dsp::Excisor::delay, 0,
                    oversampling << sf),
          css(sf), dynamics(css.chips(), bandwidth)
    {
        const Complex* row = samples.data();
        for (size_t done = 0; done < size_t(samples.size());)
            done += front_end.push(&row, done, samples.size() - done);
        for (const int64_t end = front_end.end() + dsp::Excisor::delay - dsp::Excisor::step;
             front_end.end() < end;)
            front_end.push(nullptr, 0, SIZE_MAX);
    }

    FrontEnd front_end;
    Css css;
    Dynamics dynamics;
};

FrameReader read_frame(const Lock& lock, const Mode& mode)
{
    FrameReader reader(lock, mode, {}, false);
    reader.advance(); // the header
    reader.advance();
    return reader;
}

/// With `wrong`, every chirp from that one on is transcribed as another.
void cancel(Bench& bench, const Lock& lock, const Mode& mode, std::optional<int> wrong)
{
    const FrameReader reader = read_frame(lock, mode);
    require(reader.is_good(), "the frame did not decode");
    Transcript transcript = reader.transcript();
    for (int i = wrong.value_or(INT32_MAX); i < length(transcript.chirps); i++)
        transcript.chirps[i].value ^= mode.chips() / 2;
    dsp::ThreadPool pool(1);
    Replica(bench.front_end, std::move(transcript), pool).subtract(bench.front_end, pool);
}

} // namespace

void bind_lora_stages(py::module_& module)
{
    py::class_<Preamble>(module, "Preamble").def_readonly("last_peak", &Preamble::last_peak);
    py::class_<Lock>(module, "Lock")
        .def_readonly("start", &Lock::start)
        .def_readonly("preamble_symbols", &Lock::preamble_symbols)
        .def_readonly("sync_word", &Lock::sync_word)
        .def_property_readonly("offset", [](const Lock& lock) { return lock.reader.clock().offset(); })
        .def_property_readonly("drift", [](const Lock& lock) { return lock.reader.clock().drift(); })
        .def_property_readonly("power", [](const Lock& lock) { return lock.reader.power(); });
    py::class_<Bench>(module, "Bench")
        .def(py::init<const Input<Complex>&, double, double, double, int>())
        .def("front_end",
             [](const Bench& bench) {
                 Output samples(std::max<int64_t>(0, bench.front_end.end()));
                 bench.front_end.read(0, 0, samples.size(), samples.mutable_data());
                 return samples;
             })
        .def("detect",
             [](const Bench& bench) {
                 return PreambleDetector(bench.front_end, bench.dynamics).advance(Synchroniser::lookahead);
             })
        .def("synchronise",
             [](const Bench& bench, const Preamble& preamble) {
                 return Synchroniser(bench.front_end, bench.css, bench.dynamics, std::nullopt).lock(preamble);
             })
        .def("read_frame",
             [](const Bench&, const Lock& lock, const Mode& mode) {
                 return from_bytes(read_frame(lock, mode).payload().bytes);
             })
        .def("cancel", cancel);
    module.def("compress", [](const Input<Complex>& samples, bool exact) {
        const PulseCompressor compressor(samples.size() / (PulseCompressor::rows + 1), 1, exact);
        py::array_t<float> powers(PulseCompressor::rows * compressor.period());
        compressor.compress(samples.data(), 1, powers.mutable_data());
        return powers;
    });
    module.def("decode_block",
               [](const Mode& mode, const Header& header, const std::vector<std::vector<float>>& metrics) {
                   const Block block = Block::later(mode, header);
                   require(length(metrics) == block.symbols(), "each symbol needs a row of metrics");
                   for (const std::vector<float>& row : metrics)
                       require(length(row) == mode.chips(), "each value needs a metric");
                   const DataColumns columns = decode_block(block, metrics, -INFINITY).columns;
                   std::vector<int> values;
                   for (int position = 0; position < block.symbols(); position++)
                       values.push_back(block.symbol_of(mix(columns, block.taps(position)), position));
                   return values;
               });
}
